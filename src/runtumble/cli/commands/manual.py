"""`runtumble ask` and `runtumble tell`: experiments by hand."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, fail, print_table, say
from runtumble.cli.files import check_outputs, check_problem_file, check_source
from runtumble.common.wording import counted, shown

if TYPE_CHECKING:
    from runtumble.problem.manual.study import Study

app = typer.Typer()

_MOST_TRIALS = 1000

_Problem = Annotated[Path, typer.Argument(metavar="PROBLEM.toml", help="A problem file with [manual].")]
_Journal = Annotated[
    Path | None,
    typer.Option("--journal", metavar="PATH", help="The study's journal, if not PROBLEM.journal."),
]


@app.command(no_args_is_help=True)
def ask(
    path: _Problem,
    count: Annotated[
        int,
        typer.Option(
            "-n", "--count", metavar="N", min=1, max=_MOST_TRIALS, help="How many trials to have out."
        ),
    ] = 1,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write them here, to fill in.")] = None,
    sources: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="JOURNAL_OR_CSV", help="Start from these evaluations. May be repeated."
        ),
    ] = None,
    journal: _Journal = None,
) -> None:
    """Propose the next experiments to do by hand.

    Trials that are still out are shown again, and count towards N. An older file is replaced, unless it
    holds results that have not been told.
    """
    from runtumble.cli.process import plain_warnings
    from runtumble.problem.manual.sheet import number_heading, write_trials

    with bad_input(), plain_warnings():
        check_outputs(out, source=path)
        if out and out.suffix.lower() != ".csv":
            fail(f"ask writes CSV, so name the file {out.with_suffix('.csv')}")
        study = _study(path, journal, sources or [], may_carry_over=True)
        if out:
            study.check_replaceable(out)
        trials, new, ending = study.ask(count)
        if out:
            write_trials(out, study.problem, trials)
    problem, derived = study.problem, study.problem.objective.goal.derived
    names = [*problem.variables.bounds, *derived.inputs]
    rows = [
        [str(number), *(shown(values.get(name, ""), 12) for name in names), "still out" * (number not in new)]
        for number, values in zip(trials, map(derived.with_inputs, trials.values()), strict=True)
    ]
    if rows:
        print_table(rows, [number_heading(problem), *names, ""])
    if ending:
        say(f"{ending} `runtumble show {study.journal}` gives the result.")
    elif len(trials) < count:
        say("There are no more trials until these have been told.")
    if out and trials:
        say(f"Wrote {counted(len(trials), 'trial')} to {out}. Fill it in for `runtumble tell`.")


@app.command(no_args_is_help=True)
def tell(
    path: _Problem,
    results: Annotated[Path, typer.Argument(metavar="FILE.csv", help="The file, with results filled in.")],
    journal: _Journal = None,
    as_json: options.Json = False,
) -> None:
    """Store the results of experiments done by hand.

    Rows that were told before are passed over. If any row is bad, none is stored.

    Exit status: 0 stored, whether or not any is feasible; 2 bad input.
    """
    from runtumble.analysis.terms import Terms
    from runtumble.cli.process import plain_warnings
    from runtumble.cli.summary import print_result

    with bad_input(), plain_warnings():
        check_source(results)
        study = _study(path, journal, [], may_carry_over=False)
        report = study.tell(results)
    say("\n".join([f"Stored {counted(report.stored, 'result')}.", *report.notes]))
    notes = [("trials out", str(report.out)), ("journal", str(study.journal))]
    print_result(report.result, as_json, Terms.of_problem(study.problem, report.result), notes)


def _study(path: Path, journal: Path | None, paths: list[Path], may_carry_over: bool) -> "Study":
    from runtumble.cli.running import journal_path
    from runtumble.cli.second_day import CARRIED_FROM, Sources, refusal
    from runtumble.journal.differences import OtherProblemError
    from runtumble.problem.loading import load_problem
    from runtumble.problem.manual.section import Manual
    from runtumble.problem.manual.study import Study

    check_problem_file(path)
    problem = load_problem(path)
    if not isinstance(problem.objective.model, Manual):
        fail(f'{path} has no [manual]. Use `runtumble run`, or add that section with outputs = ["..."].')
    if (journal := journal or journal_path(problem, path)) is None:
        fail(f"{path}: experiments by hand are kept in a journal. Remove journal = false.")
    for warning in problem.warnings:
        say(f"Warning: {warning}")
    sources = Sources(paths, journal)
    prior = sources.read_others(problem)
    if sources.own is None or sources.own_is_carried_on():
        try:
            return Study(problem, journal, prior)
        except OtherProblemError as error:
            if not may_carry_over:
                fail(f"{error.refusal} Undo the change, and tell the file before you make it again.")
            if sources.own is None:
                fail(refusal(error, problem, journal))
    own, kept = sources.take_own(problem)
    problem = problem.with_objective(source={**problem.objective.source, CARRIED_FROM: str(kept)})
    return Study(problem, journal, [*own, *prior])
