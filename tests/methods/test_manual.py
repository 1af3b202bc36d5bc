import dataclasses
import re
from pathlib import Path

import pytest

import runtumble as rt

PAGE = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")


def options_in(name):
    """The defaults in a method's table, over those of the method whose options it says it has."""
    section = re.search(rf"^### {name}\n(.*?)^##", PAGE, re.S | re.M)[1]
    base = re.search(r"the\s+options\s+of\s+`(\w+)`", section)
    rows = re.findall(r"^\| `(\w+)` \| `?\"?(.*?)(?:[\"`].*?)? \|", section, re.M)
    return (options_in(base[1]) if base else {}) | dict(rows)


@pytest.mark.parametrize("name", [name for name in rt.methods.names() if name != "forage"])
def test_the_manual_gives_every_option_and_its_default(name):
    documented = options_in(name)
    for field in dataclasses.fields(rt.methods.get(name))[1:]:
        text = documented[field.name]
        if type(field.default) in (int, float):
            assert float(text.replace(",", "")) == field.default
        else:
            assert text == str(field.default)
