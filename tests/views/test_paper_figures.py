import json

import pytest
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

from runtumble.cli.app import build
from runtumble.lab import papers
from runtumble.lab.papers import experiment
from runtumble.lab.papers.figures import FIGURES
from runtumble.views import landscape

DRAWINGS = {name: draw for figures in FIGURES.values() for name, draw in figures.items()}


def reproduce(*words):
    return CliRunner().invoke(build(), ["reproduce", "--quick", "--workers", "1", *map(str, words)])


def test_every_figure_belongs_to_an_experiment():
    assert set(FIGURES) <= set(papers.names())


@pytest.mark.parametrize("name", DRAWINGS)
def test_each_figure_finds_its_trials_and_fills_its_panels(name, monkeypatch):
    run = experiment.run_method

    def briefly(*arguments, max_evals, **settings):
        return run(*arguments, max_evals=min(max_evals or 400, 400), **settings)

    monkeypatch.setattr(experiment, "run_method", briefly)
    monkeypatch.setattr(landscape, "RESOLUTION", 10)
    DRAWINGS[name](figure := Figure(), True, 0)
    assert figure.axes
    assert all(ax.has_data() and ax.get_xlabel() for ax in figure.axes)


def test_a_path_figure_shows_a_run_that_arrives():
    DRAWINGS["muller-fig02"](figure := Figure(), True, 0)
    lines = {line.get_label(): line.get_xydata() for line in figure.axes[0].get_lines()}
    assert lines["start"].tolist() == [[0, 0]]
    assert lines["best"][0] == pytest.approx([1, 1], abs=1e-5)


def test_the_command_writes_the_figures_of_the_chosen_experiments(tmp_path):
    folder = tmp_path / "new" / "figures"
    outcome = reproduce("muller-fig13", "--figures", folder, "--json")
    assert json.loads(outcome.stdout)["figures"] == list(map(str, folder.iterdir()))
    with Image.open(folder / "muller-fig13.png") as picture:
        assert picture.convert("L").getextrema() == (0, 255)


def test_a_folder_that_cannot_be_written_is_refused_before_any_run(tmp_path):
    (tmp_path / "file").touch()
    outcome = reproduce("--figures", tmp_path / "file")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "not a folder" in outcome.stderr
