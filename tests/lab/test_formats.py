import csv
import io
import re
from html.parser import HTMLParser

import pytest
from markdown_it import MarkdownIt

from runtumble import lab
from runtumble.lab import formats

NAMES = [
    '=HYPERLINK("x")',
    " +1;@SUM(A1)",
    "a|b *c* _d_ `e` [f](g) ~~h~~ &amp; \\",
    "<script>alert(1)</script>",
    r"\input{secret} 50% $x^2$ #1 ~",
    "[red]two\nlines\x1b[2J",
    "Müller 菌",
]
SHOWN = [name.replace("\n", r"\n").replace("\x1b", r"\x1b").strip() for name in NAMES]


@pytest.fixture(scope="module")
def comparison():
    def crashes(fun, bounds):
        raise RuntimeError(NAMES[3] + NAMES[4])

    problem = lab.Problem(lambda x: x[0] - 2, [(0, 1)], name=NAMES[2])
    solvers = dict.fromkeys(NAMES, "random") | {"crashes": crashes}
    return lab.compare(solvers, [problem, "sphere:1"], seeds=2, max_evals=5, workers=1)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.add(text.strip())


def test_csv_has_numbers_in_full_and_no_formulas(comparison):
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert [float(row["best"]) for row in rows] == [each.best for each in comparison.summary]
    assert float(rows[0]["best"]) < 0
    assert rows[0]["p"] == rows[0]["success_rate"] == ""
    assert [row["solver"] for row in rows[:3]] == ["'" + NAMES[0], "' +1;'@SUM(A1)", NAMES[2]]
    runs = list(csv.DictReader(io.StringIO(comparison.to_csv(runs=True))))
    assert len(runs) == 32
    assert (runs[0]["solver"], float(runs[0]["value"])) == (rows[0]["solver"], comparison.runs[0].value)


@pytest.mark.parametrize("form", ["markdown", "notebook"])
def test_a_rendered_page_shows_names_as_they_were_typed(comparison, form):
    markdown = MarkdownIt().enable(["table", "strikethrough"])
    page = Page(markdown.render(comparison.to_markdown()) if form == "markdown" else comparison._repr_html_())
    assert set(SHOWN) <= page.texts
    assert page.tags - {"div"} == {"p", "strong", "table", "thead", "tbody", "tr", "th", "td", "ul", "li"}


def test_latex_has_only_our_own_commands_and_every_row_its_columns(comparison):
    text = comparison.to_latex()
    ours = {"begin", "end", "centering", "footnotesize", "setlength", "tabcolsep", "caption", "smallskip"}
    ours |= {"makebox", "linewidth", "hline", "cdot", "infty"}
    assert {name for name in re.findall(r"\\([a-z]+)", text) if not name.startswith("text")} <= ours
    assert not re.search(r"(?<!\\)[%#_]|[<>|~]", text)
    assert r"\textbackslash{}input\{secret\} 50\% \$x\textasciicircum{}2\$" in text
    for columns, body in re.findall(r"\\begin\{tabular\}\{(\w+)\}(.*?)\\end\{tabular\}", text, re.DOTALL):
        rows = [row for row in body.splitlines() if row.endswith(r"\\")]
        assert {len(re.split(r"(?<!\\)&", row)) for row in rows} == {len(columns)}
        assert not any(row.startswith(("[", "*")) for row in rows)


def test_latex_typesets_figures_but_not_names_and_splits_a_long_table():
    text = formats.as_latex([formats.Table("T", ["a", "b"], [["1e-05", "-1.5e-07"]] * 60, 1)], [])
    assert text.count(r"1e-05 & $-1.5{\cdot}10^{-7}$ \\") == 60
    assert text.count(r"\begin{table}") == 2


def test_latex_sets_greek_as_mathematics():
    assert formats.as_latex([], ["(μ, λ)-ES"]) == "($\\mu$, $\\lambda$)-ES\n"


def test_the_terminal_gets_no_control_characters(comparison):
    text = str(comparison)
    assert all(name in text for name in SHOWN)
    assert "\x1b" not in text
