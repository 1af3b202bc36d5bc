"""`runtumble airfoil analyze` and `runtumble airfoil design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runtumble.cli import options
from runtumble.cli.console import bad_input, print_json, print_table, say
from runtumble.cli.files import check_outputs
from runtumble.cli.process import at_work, plain_warnings

if TYPE_CHECKING:
    from runtumble.airfoil import Analysis, Design

app = typer.Typer(
    name="airfoil",
    help="Analyse an airfoil, or design one from its pressure.",
    no_args_is_help=True,
)

_PICTURES = (".png", ".svg", ".pdf")

_CpFile = Annotated[
    Path | None, typer.Option("--cp", metavar="FILE", help="Write the section's Cp, as XFOIL does.")
]


@app.command()
def analyze(
    section: Annotated[
        str, typer.Argument(metavar="SECTION", help="A coordinate file, or a NACA name such as naca2412.")
    ],
    alpha: Annotated[float, typer.Option(metavar="DEG", help="The angle of attack, from the x axis.")] = 0.0,
    cp: _CpFile = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw Cp and the shape: PNG, SVG or PDF.")
    ] = None,
    panels: Annotated[int, typer.Option(metavar="N", help="How many panels.")] = 160,
    as_json: options.Json = False,
) -> None:
    """Find a section's pressure, lift and moment in inviscid flow."""
    from runtumble import airfoil

    with bad_input(), plain_warnings():
        _check_outputs(Path(section), plot, cp)
        analysis = airfoil.analyze(section, alpha, panels=panels)
        written = _write(analysis, analysis, cp=cp, plot=plot)
    figures = _figures(analysis)
    if as_json:
        print_json(figures | written | {"pressure": {"x": analysis.pressure.x, "cp": analysis.pressure.cp}})
    else:
        print_table(_rows(figures, written))


@app.command()
def design(
    target: Annotated[
        Path,
        typer.Argument(metavar="TARGET.cp", help="XFOIL's Cp file, or a table of x with upper and lower Cp."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The section to write, as a Selig file.")],
    alpha: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="The angle of attack. By default, the one in the file."),
    ] = None,
    min_thickness: Annotated[
        float, typer.Option(metavar="FRACTION", help="Of the chord, such as 0.12.")
    ] = 0.0,
    gap: Annotated[float, typer.Option(metavar="FRACTION", help="The opening of the trailing edge.")] = 0.002,
    weights: Annotated[int, typer.Option(metavar="N", help="CST weights on each surface.")] = 10,
    level: Annotated[bool, typer.Option("--level", help="Hold both edges on the x axis.")] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="CP", help="The RMS difference that counts as met.")
    ] = 0.05,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The picture. By default, a PNG beside the section.")
    ] = None,
    cp: _CpFile = None,
    method: options.MethodName = None,
    method_options: options.MethodOptions = None,
    max_evals: options.MaxEvals = None,
    max_time: options.MaxTime = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    journal: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Record the run here, or continue it.")
    ] = None,
    progress: options.Progress = None,
    as_json: options.Json = False,
) -> None:
    """Find the section whose pressure is nearest to a target."""
    from runtumble import airfoil
    from runtumble.airfoil.inverse import sum_of_squares
    from runtumble.cli.summary import exit_status
    from runtumble.problem.settings import choose_method

    with bad_input(), plain_warnings(), at_work():
        plot = plot or out.parent / f"{out.stem}.png"
        _check_outputs(target, plot, out, cp, journal)
        search = options.given_settings(
            method_options, method=method, max_evals=max_evals, max_time=max_time, seed=seed, workers=workers
        )
        search["method"] = choose_method(search.get("method"), search.pop("options", {}))
        search["rng"] = search.pop("seed", None)
        found = airfoil.design(
            target,
            alpha,
            weights=weights,
            gap=gap,
            min_thickness=min_thickness,
            level=level,
            tolerance=tolerance,
            name=out.stem,
            progress=progress,
            journal=journal,
            **search,
        )
        found.section.write(out)
        written = {"section_file": str(out)} | _write(found.analysis, found, cp=cp, plot=plot)

    result, figures = found.result, _figures(found.analysis)
    run = {field: result[field] for field in ("nfev", "method", "seed")}
    if as_json:
        verdict = {"met": found.met, "message": found.message, "rms": found.rms}
        squares = sum_of_squares(result)
        ending = {"success": result.success and found.met, "status": result.status, "fun": squares}
        print_json(verdict | figures | {"cst": vars(found.cst)} | ending | run | written)
    else:
        print(found.message, end="\n\n")
        print_table(_rows(figures, {"evaluations": run.pop("nfev")} | run | written))
    if not result.success:
        say(result.message)
    if as_json and not found.met:
        say(found.message)
    raise typer.Exit(exit_status(result))


def _check_outputs(source: Path, plot: Path | None, *others: Path | None) -> None:
    check_outputs(*others, plot, source=source)
    if plot and plot.suffix.lower() not in _PICTURES:
        raise ValueError(f"{plot}: a picture's name must end in {', '.join(_PICTURES)}")


def _write(
    analysis: "Analysis", drawn: "Analysis | Design", cp: Path | None, plot: Path | None
) -> dict[str, str]:
    if cp:
        analysis.pressure.write(cp)
    if plot:
        drawn.plot().savefig(plot)
    return {field: str(path) for field, path in (("cp_file", cp), ("plot_file", plot)) if path}


def _figures(analysis: "Analysis") -> dict[str, Any]:
    section = analysis.section
    return {
        "name": section.name,
        "alpha": analysis.alpha,
        "cl": analysis.cl,
        "cm": analysis.cm,
        "cp_min": float(analysis.pressure.cp.min()),
        "thickness": section.thickness,
        "camber": section.camber,
        "gap": section.gap,
    }


def _rows(figures: dict[str, Any], more: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("section", figures["name"]),
        ("alpha", f"{figures['alpha']:g} degrees"),
        ("CL", f"{figures['cl']:z.4f}"),
        ("CM", f"{figures['cm']:z.4f}"),
        ("least Cp", f"{figures['cp_min']:z.3f}"),
        *((field, f"{figures[field]:z.2%} of the chord") for field in ("thickness", "camber", "gap")),
        *((field.replace("_", " "), str(value)) for field, value in more.items()),
    ]
