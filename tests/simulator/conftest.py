import sys
import textwrap

import pytest

from runtumble.evaluation.simulator import Folders, InputFile, Simulator, Template


@pytest.fixture
def program(tmp_path):
    """Make a simulator from the text of a Python program, which is given x as its argument."""

    def make(source, argument="{{x}}", **options):
        options.setdefault("folders", Folders(tmp_path / "runs"))
        return Simulator(
            command=tuple(map(Template, (sys.executable, "-I", "-S", "program.py", argument))),
            files=(InputFile("program.py", f"import os, sys\n{textwrap.dedent(source)}".encode()),),
            **options,
        )

    return make
