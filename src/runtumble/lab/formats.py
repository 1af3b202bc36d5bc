"""Tables as plain text, CSV, Markdown, LaTeX and HTML. In each, a user's text is shown and never obeyed."""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from runtumble.common.spreadsheet import text_cell
from runtumble.common.wording import printable

_BREAKS = str.maketrans({"\t": r"\t", "\n": r"\n", "\u2028": r"\u2028", "\u2029": r"\u2029"})
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@^{}]|:(?=//|[\w+-]+:)|(?<=www)\.")
# pdfLaTeX stops at Greek in text, and names such as (μ, λ)-ES have it.
_SYMBOLS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥≈∞"
_SYMBOL_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega le ge approx infty"
)
_LATEX = {
    **{each: f"\\{each}" for each in "#$%&_{}"},
    **{each: f"$\\{name}$" for each, name in zip(_SYMBOLS, _SYMBOL_NAMES.split(), strict=True)},
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    # After the end of a row, these would be read as its options.
    **{each: f"{{{each}}}" for each in "[]*"},
}
_NUMBER = re.compile(r"(-?[\d.]+|-?inf)(?:e([+-]\d+))?")
# A LaTeX table cannot break across pages.
_ROWS_PER_PAGE = 48


class Table(NamedTuple):
    """Cells as text. The first `labels` columns hold names, and the rest figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int


def as_text(tables: Iterable[Table], notes: Iterable[str]) -> str:
    blocks = ["\n".join([_one_line(table.title), *map("  ".join, _aligned(table, str))]) for table in tables]
    text = "\n\n".join([*blocks, "\n".join(map(_one_line, notes))])
    return "\n".join(line.rstrip() for line in text.splitlines()) + "\n"


def as_markdown(tables: Iterable[Table], notes: Iterable[str]) -> str:
    blocks = []
    for table in tables:
        header, *rows = _aligned(table, _markdown)
        dashes = ["-" * max(cell_len(cell) - 1, 2) for cell in header]
        rule = [f":{each}" if at < table.labels else f"{each}:" for at, each in enumerate(dashes)]
        lines = (f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        blocks += [f"**{_markdown(_one_line(table.title)).strip()}**", "\n".join(lines)]
    return "\n\n".join([*blocks, "\n".join(f"- {_markdown(_one_line(note))}" for note in notes)]) + "\n"


def as_latex(tables: Iterable[Table], notes: Iterable[str]) -> str:
    blocks = []
    for table in tables:
        columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
        for first in range(0, len(table.rows), _ROWS_PER_PAGE):
            rows = (
                [*map(_latex, row[: table.labels]), *map(_latex_figure, row[table.labels :])]
                for row in table.rows[first : first + _ROWS_PER_PAGE]
            )
            lines = [
                r"\begin{table}",
                r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
                rf"\caption{{{_latex(table.title)}{' (continued)' if first else ''}}}",
                # The box lets a wide table spread into both margins, where it would run off the page.
                r"\smallskip\makebox[\linewidth]{",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\hline",
                " & ".join(map(_latex, table.header)) + r" \\",
                r"\hline",
                *(" & ".join(row) + r" \\" for row in rows),
                r"\hline",
                r"\end{tabular} }",
                r"\end{table}",
            ]
            blocks.append("\n".join(lines))
    return "\n\n".join([*blocks, "\n".join(map(_latex, notes))]) + "\n"


def as_html(tables: Iterable[Table], notes: Iterable[str]) -> str:
    def line(row: list[str], labels: int, tag: str) -> str:
        sides = ["left"] * labels + ["right"] * (len(row) - labels)
        cells = (
            f'<{tag} style="text-align:{side}">{_html(cell)}</{tag}>'
            for side, cell in zip(sides, row, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    # A notebook would otherwise typeset what lies between two dollar signs.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">']
    for table in tables:
        parts += [
            f"<p><strong>{_html(table.title)}</strong></p>",
            f"<table><thead>{line(table.header, table.labels, 'th')}</thead><tbody>",
            *(line(row, table.labels, "td") for row in table.rows),
            "</tbody></table>",
        ]
    return "\n".join([*parts, "<ul>", *(f"<li>{_html(note)}</li>" for note in notes), "</ul></div>"])


def as_csv(records: Sequence[Mapping[str, object]]) -> str:
    """Numbers in full, and an empty cell for what does not apply."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows(map(_csv_cell, record.values()) for record in records)
    return out.getvalue()


def _csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return None if isinstance(value, float) and math.isnan(value) else value
    return text_cell(_one_line(value))


def _aligned(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    rows = [[escape(_one_line(cell)) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def pad(at: int, cell: str) -> str:
        gap = " " * (widths[at] - cell_len(cell))
        return cell + gap if at < table.labels else gap + cell

    return [[pad(at, cell) for at, cell in enumerate(row)] for row in rows]


def _one_line(text: str) -> str:
    """Spell out line breaks, and the characters that a terminal would obey."""
    return printable(text.translate(_BREAKS))


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(lambda match: f"\\{match[0]}", text)


def _html(text: str) -> str:
    return html.escape(_one_line(text))


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(each, each) for each in _one_line(text))
    # Doubled, these would merge into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)


def _latex_figure(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if not number:
        return "--" if text == "-" else _latex(text)
    power = rf"{{\cdot}}10^{{{int(number[2])}}}" if number[2] else ""
    return "$" + number[1].replace("inf", r"\infty") + power + "$"
