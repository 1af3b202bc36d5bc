"""The pages in headless Chromium, offline, on a desktop's screen and a phone's."""

import base64
import shutil
from xml.etree import ElementTree

import pytest

import runtumble as rt
from runtumble.views.pages.comparison import comparison_page

NAMES = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
WIDE, NARROW = 1280, 360


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip(f"none of {', '.join(NAMES)} is on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page from a file. It may ask for nothing else, and log no error."""
    context, troubles = browser.new_context(offline=True), []

    def open_page(content):
        (path := tmp_path / "page.html").write_text(content, encoding="utf-8")
        page = context.new_page()
        page.on(
            "request", lambda sent: sent.url.startswith(("data:", path.as_uri())) or troubles.append(sent.url)
        )
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert troubles == []


def check_layout(page):
    """Returns how many pictures stand side by side at each width."""
    assert page.locator("script, b, img:not([src^='data:'])").count() == 0
    columns = []
    for width in (WIDE, NARROW):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(
            "[...document.querySelectorAll('td')].every(c => c.scrollWidth <= c.clientWidth)"
        )
        pictures = page.evaluate("[...document.images].map(each => [each.naturalWidth, each.width, each.x])")
        assert all(natural > 0 and shown >= 300 for natural, shown, _ in pictures)
        columns.append(len({left for _, _, left in pictures}))
    return columns


def words_in_pictures(page):
    sources = page.evaluate("[...document.images].map(each => each.src)")
    pictures = [ElementTree.fromstring(base64.b64decode(source.partition(",")[2])) for source in sources]
    return {each.text.strip() for picture in pictures for each in picture.findall(".//{*}text") if each.text}


def test_the_report_of_a_run(visit, awkward_page, markup):
    page = visit(awkward_page)
    assert check_layout(page) == [2, 1]
    assert page.title() == "a&b.journal · runtumble"
    for name in ("resistor", "kind", "choice", "output"):
        assert markup[name] in page.inner_text("#design")
    assert page.inner_text("#failures pre") == f"ValueError: {markup['error']}"
    assert page.get_by_text("at its upper bound").is_visible()
    assert {markup["resistor"], markup["kind"], "infeasible", "failed"} <= words_in_pictures(page)


def test_the_report_of_a_comparison(visit, comparison, markup):
    page = visit(comparison_page(comparison, f"runtumble compare {markup['resistor']}"))
    assert check_layout(page) == [2, 1]
    rows = page.evaluate(
        "[...document.querySelectorAll('tbody tr')].map(r => [...r.cells].map(c => c.innerText))"
    )
    assert sorted(rows) == sorted(row for table in comparison._tables() for row in table.rows)
    assert page.inner_text("#notes pre").endswith(markup["resistor"])
    assert markup["kind"] in words_in_pictures(page)


def test_a_result_in_a_notebook(visit, awkward, markup):
    result = awkward[0]
    page = visit(f'<meta charset="utf-8"><link rel="icon" href="data:,">{result._repr_html_()}')
    assert check_layout(page) == [1, 1]
    assert page.locator("style").count() == 0
    shown = page.text_content(".tex2jax_ignore.mathjax_ignore")
    assert all(each in shown for each in [*markup.values(), f"{result.fun:.8g}", result.message])


def test_the_report_of_a_fit(visit, tmp_path):
    (tmp_path / "d.csv").write_text("t,<b>y</b>\n0,1.1\n1,2.9\n2,\n3,6.8\n4,9.1\n")
    (tmp_path / "p.toml").write_text(
        "variables = { a = [-5, 5], b = [-5, 5] }\n"
        "fit = { data = 'd.csv', x = 't', measured = '<b>y</b>', model = 'a * t + b', sigma = 0.1 }"
    )
    with pytest.warns(UserWarning, match="Left out 1 row"):
        fit = rt.load_problem(tmp_path / "p.toml").run(max_evals=40, seed=1, journal=True)
    page = visit(rt.views.report(tmp_path / "p.journal"))
    assert check_layout(page) == [2, 1]
    assert f"± {fit.x_stderr['a']:.3g}" in page.inner_text("#parameters")
    assert "-0.784" in page.inner_text("#correlations")
    assert page.inner_text("#value strong") == f"{fit.cost:.4g}"
    assert "4 rows, and 1 with no measurement left out" in page.inner_text("#data")
    assert {"<b>y</b>", "measured ± sigma", "(fit - measured) / sigma"} <= words_in_pictures(page)


@pytest.mark.parametrize("count", [2, 4])
def test_a_point_of_a_front_leads_to_its_design(visit, tmp_path, markup, count):
    def fun(p):
        return [(p[markup["resistor"]] - k) ** 2 for k in range(count)]

    result = rt.pareto(fun, {markup["resistor"]: (0, 3)}, max_evals=12, rng=1, journal=tmp_path / "a.journal")
    page = visit(rt.views.report(tmp_path / "a.journal"))
    assert page.locator("#designs tbody tr").count() == len(result.x) > 2
    assert {"objective 1", f"objective {count}", "front"} <= words_in_pictures(page)
    # The last design is the worst in the first objective, so its link begins at the right, or at the top.
    page.locator("#front svg").scroll_into_view_if_needed()
    frame = page.locator("#front img").bounding_box()
    x, y = page.locator("#front svg a > :last-child").last.evaluate(
        "e => { const p = e.getPointAtLength(1).matrixTransform(e.getScreenCTM()); return [p.x, p.y] }"
    )
    assert x > frame["x"] + frame["width"] / 2 if count == 2 else y < frame["y"] + frame["height"] / 5
    page.mouse.click(x, y)
    assert page.inner_text("tr:target th", timeout=5000) == str(len(result.x))
    assert check_layout(page)[1] == 1
