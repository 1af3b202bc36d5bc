"""`runtumble compare`: solvers × problems × seeds."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import ExitStatus, bad_input, fail, print_json, print_table, say
from runtumble.cli.process import at_work, users_output_to_stderr

app = typer.Typer()


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"


def _list_names(wanted: bool) -> None:
    if wanted:
        from runtumble.cli.comparing.entries import known_names

        print_table([kind, " ".join(names)] for kind, names in known_names().items())
        raise typer.Exit


def _explain_arguments(given: bool) -> None:
    if given:
        fail("solvers and problems need no option, as in: runtumble compare forage bfo rastrigin:5")


@app.command(no_args_is_help=True)
def compare(
    entries: Annotated[
        list[str], typer.Argument(metavar="SOLVER|PROBLEM", help="In any order.", show_default=False)
    ],
    seeds: Annotated[
        str, typer.Option(metavar="N", help="How many seeds, or a range such as 101-130.")
    ] = "15",
    max_evals: Annotated[
        str | None,
        typer.Option(metavar="N", help="Evaluations in a run. By default, a file's own, or 1000 a variable."),
    ] = None,
    evals_per_variable: Annotated[
        str | None, typer.Option(metavar="N", help="Evaluations in a run, for each variable.")
    ] = None,
    dim: Annotated[
        int | None, typer.Option(metavar="N", help="Variables of a function named without :N.")
    ] = None,
    precision: Annotated[float, typer.Option(metavar="E", help="This near the optimum is a success.")] = 1e-8,
    shift: Annotated[
        bool, typer.Option(help="Move each test function's minimum, anew for each seed.")
    ] = True,
    rotate: Annotated[bool, typer.Option("--rotate", help="Turn each test function's axes.")] = False,
    restarts: Annotated[bool, typer.Option(help="Restart a solver that ends before its budget.")] = True,
    workers: options.RunWorkers = None,
    scheduler: options.Scheduler = None,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="What to print.")
    ] = Format.TABLE,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Also write .csv, .md, .tex, .txt, or .html with plots. Repeatable."
        ),
    ] = None,
    runs_csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a row for each run.")
    ] = None,
    progress: options.Progress = None,
    as_json: options.Json = False,
    _: Annotated[
        bool, typer.Option("--list", callback=_list_names, is_eager=True, help="Show the names, and exit.")
    ] = False,
    _guessed: Annotated[
        bool,
        typer.Option(
            *("--method", "--methods", "--solvers", "--problem", "--problems"),
            callback=_explain_arguments,
            is_eager=True,
            hidden=True,
        ),
    ] = False,
) -> None:
    """Compare solvers on problems, at equal evaluations.

    \b
      runtumble compare forage bfo de rastrigin:5 rosenbrock:5
      runtumble compare bfo "bfo(size=20, step=0.05)" mine.py:solve filter.toml
      runtumble compare forage ipop-cma-es bbob:10 --out table.tex

    A SOLVER is a method or a baseline, with any options in brackets, or your own function solve(fun, bounds)
    in a file. The first is the control that the others are tested against.

    A PROBLEM is a test function with its number of variables, COCO's bbob-f1 to bbob-f24 (bbob for all), or a
    problem file. --list shows the names.

    Exit status: 0 done, 1 no run found a valid point, 2 bad input, 130 interrupted.
    """
    options.refuse_both(workers=workers, scheduler=scheduler)
    options.refuse_both(max_evals=max_evals, evals_per_variable=evals_per_variable)
    options.refuse_both(json=as_json, format=form is not Format.TABLE)

    from runtumble.cli.comparing.entries import read_budget, read_entries, read_seeds
    from runtumble.cli.comparing.results import WRITERS, plan_files, run_comparison, write_files

    with bad_input(TypeError, ImportError), users_output_to_stderr():
        files = plan_files(out or [], runs_csv)
        solvers, problems = read_entries(entries, dim, local=scheduler is None)
        chosen, budget = read_seeds(seeds), read_budget(max_evals, evals_per_variable)
        with at_work(-1 if workers is None else workers, scheduler) as pool:
            comparison, status = run_comparison(
                solvers,
                problems,
                seeds=chosen,
                max_evals=budget,
                precision=precision,
                shift=shift,
                rotate=rotate,
                restarts=restarts,
                workers=pool,
                progress=progress,
            )
    # The files come first: a closed pipe must not cost them.
    if not write_files(comparison, files):
        status = ExitStatus.BAD_INPUT
    if as_json:
        print_json(comparison.to_dict())
    else:
        sys.stdout.write(WRITERS[form](comparison))
    if form is Format.CSV:
        for note in comparison.notes:
            say(note)
    raise typer.Exit(status)
