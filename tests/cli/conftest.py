import json

import pytest
from typer.testing import CliRunner

from runtumble.cli.app import build


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run the command in an empty folder and check its exit status. `.json` is what --json printed."""
    monkeypatch.chdir(tmp_path)
    app = build()

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in arguments and result.stdout:
            result.json = json.loads(result.stdout, parse_constant=pytest.fail)
        return result

    return run
