"""`runtumble reproduce`: the papers' experiments, published beside measured."""

import tempfile
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runtumble.cli import options
from runtumble.cli.console import ExitStatus, bad_input, console, fail, print_json, print_table, say
from runtumble.cli.process import at_work
from runtumble.common.progress import counter

if TYPE_CHECKING:
    from runtumble.lab.papers.findings import Report

app = typer.Typer()

_QUICK = "These are few runs, so the verdicts are rough. Leave out --quick for the papers' run counts."


@app.command()
def reproduce(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Experiments, or an author for one paper's. Default: all."),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Make only a few of the runs.")] = False,
    list_only: Annotated[bool, typer.Option("--list", help="List the experiments, and run none.")] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives other runs.")] = 0,
    workers: options.RunWorkers = None,
    scheduler: options.Scheduler = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw the papers' figures, into this folder.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Rerun the papers' experiments.

    Each published figure is printed beside ours, with a verdict.
    """
    from runtumble.evaluation.pool import PoolBrokenError
    from runtumble.lab.papers.catalogue import EXPERIMENTS, select
    from runtumble.lab.papers.published import RULE
    from runtumble.lab.papers.runner import run_experiments

    if list_only:
        titles = {name: each.title for name, each in EXPERIMENTS.items()}
        return print_json(titles) if as_json else print_table(titles.items())
    options.refuse_both(workers=workers, scheduler=scheduler)
    reports: list[Report] = []
    drawn: list[Path] = []

    def show(report: "Report") -> None:
        reports.append(report)
        if not as_json:
            _print_report(report)

    status = ExitStatus.DONE
    try:
        with bad_input(), at_work(-1 if workers is None else workers, scheduler) as pool:
            if figures is not None:
                _prepare(figures)
            settings: dict[str, Any] = {"quick": quick, "seed": seed, "workers": pool}
            with counter("jobs") as on_progress:
                run_experiments(select(names or ()), on_report=show, on_progress=on_progress, **settings)
            if figures is not None:
                _draw([report.name for report in reports], figures, drawn, settings)
    except KeyboardInterrupt:
        say("Interrupted; these are the experiments that had finished.")
        status = ExitStatus.INTERRUPTED
    except PoolBrokenError as error:
        say(f"Error: {error}")
        status = ExitStatus.NO_VALID_POINT
    verdicts = Counter(finding.verdict for report in reports for finding in report.findings)
    if as_json:
        content = {"rule": RULE, "quick": quick, "seed": seed, "verdicts": verdicts}
        if figures is not None:
            content["figures"] = sorted(map(str, drawn))
        print_json({**content, "experiments": list(map(_as_dict, reports))})
    elif reports:
        tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(_wrapped(f"{tally}. {RULE} {_QUICK if quick else ''}"))
    raise typer.Exit(status)


def _prepare(folder: Path) -> None:
    """Find out now, and not after the runs, whether the figures can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        fail(f"--figures {folder} is not a folder that can be written: {error.strerror}.")


def _draw(names: list[str], folder: Path, drawn: list[Path], settings: dict[str, Any]) -> None:
    from runtumble.lab.papers.figures import FIGURES, save_figures

    def tell(path: Path) -> None:
        drawn.append(path)
        say(f"Drew {path}")

    save_figures(names, folder, on_saved=tell, **settings)
    if not drawn:
        say(f"Nothing to draw. The experiments that have figures are {', '.join(FIGURES)}.")


def _print_report(report: "Report") -> None:
    from runtumble.lab.papers.findings import HEADER, cells

    print(f"{report.name}: {report.title}")
    print_table(list(map(cells, report.findings)), HEADER)
    print(_wrapped(report.note) + "\n" * bool(report.note), flush=True)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, min(console().width, 100))


def _as_dict(report: "Report") -> dict[str, Any]:
    findings = [
        {
            "label": finding.label,
            "published": finding.published and vars(finding.published),
            "measured": vars(finding.measured),
            "runs": finding.runs,
            "verdict": finding.verdict,
        }
        for finding in report.findings
    ]
    return {**vars(report), "findings": findings}
