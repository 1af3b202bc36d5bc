from pathlib import Path

import runtumble as rt


def test_the_citation_is_of_this_version():
    lines = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert f"version: {rt.__version__}" in lines
