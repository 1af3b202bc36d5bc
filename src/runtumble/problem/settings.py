"""`[run]`: how to search, and when to stop."""

from pathlib import Path
from typing import Any

from runtumble import methods
from runtumble.common.text import typed_value
from runtumble.engine import checks
from runtumble.engine.method import Method
from runtumble.problem.table import SECTIONS, Table, as_path

_LEAST = {"max_evals": 1, "patience": 1, "seed": 0, "retries": 0, "workers": -1}


def read_settings(table: Table, folder: Path) -> dict[str, Any]:
    """Check the keys that are given. `journal` is a path, or whether to keep the default one."""
    table.allow(*SECTIONS["run"])
    settings: dict[str, Any] = {}
    for key in table:
        with table.blame(key):
            settings[key] = _setting(table, key, folder)
    return settings


def choose_method(name: str | None, options: dict[str, Any]) -> Method:
    """Make the method of this name, or the default one. Its options may be given as text."""
    values = {key: typed_value(value) if isinstance(value, str) else value for key, value in options.items()}
    try:
        return methods.get(name or methods._DEFAULT, **values)
    except TypeError as error:
        raise ValueError(str(error)) from None


def _setting(table: Table, key: str, folder: Path) -> Any:
    match key:
        case "max_evals" | "patience" | "seed" | "retries" | "workers":
            count = checks.whole("it", table.number(key), at_least=_LEAST[key])
            if key == "workers" and count == 0:
                raise ValueError("it must be at least 1, or -1 for every core")
            return count
        case "max_time":
            return table.seconds(key)
        case "target":
            return table.number(key)
        case "constraint_tol":
            return checks.tolerance("it", table.number(key))
        case "noisy" | "asynchronous":
            return table.flag(key)
        case "method":
            return choose_method((table.text(key) or "").strip(), {}).name
        case "options":
            options = table.table(key)
            return {name: options[name] for name in options}
        case "on_error":
            checks.one_of(key, table.text(key), ("skip", "raise"))
            return table.text(key)
    if str(table[key]).lower() in ("true", "false"):
        return table.flag(key)
    return as_path(table.text(key) or "", folder)
