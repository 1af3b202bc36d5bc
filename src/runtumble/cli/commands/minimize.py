"""`runtumble minimize`: an expression and its variables, with no file."""

from typing import Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input

app = typer.Typer()


# An expression may begin with a minus sign, and would then be taken for an option.
@app.command(
    context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]}, no_args_is_help=True
)
def minimize(
    context: typer.Context,
    expression: Annotated[str, typer.Argument(metavar="EXPRESSION", help="What to minimise, in quotes.")],
    variables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=RANGE...", help="x=-5:5, r=1e3:1e6:log, n=1:4:int, kind=low,high or g=9.81"
        ),
    ] = None,
    constraints: Annotated[
        list[str] | None,
        typer.Option("--constraint", metavar="CONDITION", help='Such as "x + y <= 1". May be repeated.'),
    ] = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="Find the highest value instead.")] = False,
    method: options.MethodName = None,
    method_options: options.MethodOptions = None,
    seed: options.Seed = None,
    max_evals: options.MaxEvals = None,
    max_time: options.MaxTime = None,
    target: options.Target = None,
    patience: options.Patience = None,
    constraint_tol: options.ConstraintTol = None,
    progress: options.Progress = None,
    as_json: options.Json = False,
) -> None:
    """Minimise or maximise an expression.

    \b
    runtumble minimize "(x-1)**2 + (y+2)**2" x=-5:5 y=-5:5
    """
    if expression == "-h" and not variables:
        print(context.get_help())
        return

    from runtumble.analysis.terms import Terms
    from runtumble.cli.running import solve
    from runtumble.cli.summary import exit_status, print_result
    from runtumble.problem.loading import expression_problem

    with bad_input():
        _refuse_misspelt_options(context, [expression, *(variables or ())])
        given = options.given_settings(
            method_options,
            method=method,
            seed=seed,
            max_evals=max_evals,
            max_time=max_time,
            target=target,
            patience=patience,
            constraint_tol=constraint_tol,
        )
        problem = expression_problem(expression, variables or [], constraints or [], maximize)
        problem = problem.with_settings(given)
    result = solve(problem, progress=progress)
    print_result(result, as_json, Terms.of_problem(problem, result))
    raise typer.Exit(exit_status(result))


def _refuse_misspelt_options(context: typer.Context, arguments: list[str]) -> None:
    from runtumble.engine.checks import unknown

    known = [name for each in context.command.params for name in each.opts if name.startswith("--")]
    for argument in arguments:
        if argument.startswith("--"):
            raise ValueError(unknown("option", argument.partition("=")[0], known))
