"""`runtumble run`: a problem file."""

from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, say
from runtumble.cli.files import check_problem_file

app = typer.Typer()

# \b keeps the lines of a paragraph as they are.
_EXAMPLE = """\b
A design:
  [variables]
  wall = [2, 12]
  [simulator]
  command = ["ccx", "beam"]
  templates = ["beam.inp"]      # {{wall}} in here becomes its value
  outputs.uz = { file = "beam.dat", after = "displacements", column = 4 }
  [objective]
  minimize = "wall"
  constraints = ["max(abs(uz)) <= 3"]

\b
For a trade-off:
  minimize = ["wall", "max(abs(uz))"]

\b
For a fit, in place of [objective]:
  [fit]
  data = "measured.csv"
  measured = "sag"              # a column of that file
  model = "uz"

\b
For `runtumble ask`, in place of [simulator]:
  [manual]
  outputs = ["sag"]             # the objective can use these"""


@app.command(no_args_is_help=True, epilog=_EXAMPLE)
def run(
    path: Annotated[Path, typer.Argument(metavar="PROBLEM.toml", help="The problem file.")],
    check: Annotated[
        bool, typer.Option("--check", help="Evaluate the start point once; show what was sent and read.")
    ] = False,
    sources: Annotated[
        list[Path] | None,
        typer.Option(
            "--from",
            metavar="JOURNAL_OR_CSV",
            help="Start from these evaluations, scored with today's objective and limits. May be repeated.",
        ),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change a fixed variable. May be repeated."),
    ] = None,
    max_evals: options.MaxEvals = None,
    max_time: options.MaxTime = None,
    target: options.Target = None,
    patience: options.Patience = None,
    constraint_tol: options.ConstraintTol = None,
    method: options.MethodName = None,
    method_options: options.MethodOptions = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    asynchronous: Annotated[
        bool | None,
        typer.Option(
            "--asynchronous/--no-asynchronous",
            help="Give a free worker a new point at once, without waiting for its batch.",
            show_default=False,
        ),
    ] = None,
    journal: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Record the run here, not in PROBLEM.journal.")
    ] = None,
    no_journal: Annotated[
        bool, typer.Option("--no-journal", help="Record nothing, and resume nothing.")
    ] = False,
    retries: Annotated[
        str | None, typer.Option(metavar="N", help="Try a failed evaluation this many more times.")
    ] = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Carry on even if the first evaluations all fail.")
    ] = False,
    progress: options.Progress = None,
    as_json: options.Json = False,
) -> None:
    """Optimise the problem in a file, or resume it.

    Options override the file's [run] section. A problem file can run programs and Python code, so run
    only files that you trust.

    Exit status: 0 done, 1 no valid point found, 2 bad input, 130 interrupted.
    """
    options.refuse_both(workers=workers, scheduler=scheduler)
    options.refuse_both(journal=journal, no_journal=no_journal)

    from runtumble.analysis.terms import Terms
    from runtumble.cli.checking import check_problem
    from runtumble.cli.process import users_output_to_stderr
    from runtumble.cli.running import advice, journal_path, run_problem
    from runtumble.cli.summary import exit_status, print_result
    from runtumble.problem.loading import read_problem_file
    from runtumble.problem.problem import folders_root

    with bad_input(), users_output_to_stderr():
        check_problem_file(path)
        given = options.given_settings(
            method_options,
            max_evals=max_evals,
            max_time=max_time,
            target=target,
            patience=patience,
            constraint_tol=constraint_tol,
            method=method,
            seed=seed,
            workers=workers,
            asynchronous=asynchronous,
            retries=retries,
        )
        problem = read_problem_file(path, scheduler is None, overrides or ()).with_settings(given)
        problem.refuse_manual()
    if check:
        root = folders_root(path.with_suffix(".journal"))
        raise typer.Exit(check_problem(problem, root, scheduler, as_json))
    journal = journal or (None if no_journal else journal_path(problem, path))
    result, notes = run_problem(
        problem, journal, sources or (), scheduler=scheduler, keep_going=keep_going, progress=progress
    )
    print_result(result, as_json, Terms.of_problem(problem, result), notes)
    if hint := advice(result, journal):
        say(f"\n{hint}")
    raise typer.Exit(exit_status(result))
