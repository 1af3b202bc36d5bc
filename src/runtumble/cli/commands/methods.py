"""`runtumble methods`: the methods, and the options of one."""

import dataclasses
import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, print_json, print_table

if TYPE_CHECKING:
    from runtumble.engine.method import Method

app = typer.Typer()


@app.command("methods")
def list_methods(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this method's options.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the methods, or the options of one."""
    from runtumble import methods

    with bad_input():
        chosen = [methods.get(each) for each in ([name] if name else methods.names())]
    facts = {method.name: _facts(method, is_default=method.name == methods._DEFAULT) for method in chosen}
    if as_json:
        print_json(facts)
    elif name:
        (fact,) = facts.values()
        print(f"{fact['summary']}\n")
        print_table(
            ((key, _as_typed(option["default"]), option["doc"]) for key, option in fact["options"].items()),
            ("option", "default", "meaning"),
        )
        print("\nSet one with --option KEY=VALUE, or under [run.options] in a problem file.")
    else:
        print_table((key + " (default)" * fact["default"], fact["summary"]) for key, fact in facts.items())
        print("\n`runtumble methods NAME` shows a method's options.")


def _facts(method: "Method", *, is_default: bool) -> dict[str, Any]:
    return {
        "summary": " ".join((inspect.getdoc(method) or "").partition("\n\n")[0].split()),
        "default": is_default,
        "options": {
            field.name: {"default": getattr(method, field.name), "doc": field.metadata.get("doc", "")}
            for field in dataclasses.fields(method)
        },
    }


def _as_typed(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
