"""The experiments by name."""

from collections.abc import Iterable

from runtumble.engine import checks
from runtumble.lab.papers import alvarez, chen, das, muller, muller_airfoil, muller_tuning, munoz
from runtumble.lab.papers.experiment import Experiment

EXPERIMENTS: dict[str, Experiment] = {
    experiment.name: experiment
    for module in (muller, muller_tuning, muller_airfoil, alvarez, das, chen, munoz)
    for experiment in module.EXPERIMENTS
}


def select(names: Iterable[str]) -> list[Experiment]:
    """The experiments with these names or by these authors, each once. With no names, all of them."""
    chosen = {each.name: each for name in names for each in _matching(name)}
    return list((chosen or EXPERIMENTS).values())


def _matching(name: str) -> list[Experiment]:
    if not isinstance(name, str):
        raise TypeError(f"Name each experiment by its own argument, such as 'chen-table3', not {name!r}.")
    plain = name.strip().lower().translate(str.maketrans("üñá_", "una-"))
    found = [each for each in EXPERIMENTS.values() if plain in (each.name, each.name.partition("-")[0])]
    if not found:
        raise ValueError(checks.unknown("experiment", name, EXPERIMENTS))
    return found
