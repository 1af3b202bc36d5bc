"""The figures of colonies: Das's and Chen's."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from runtumble import views
from runtumble.engine.dish import Dish, Move, Search
from runtumble.lab.benchmarks import benchmark
from runtumble.lab.papers import chen, dynamics
from runtumble.lab.papers.catalogue import EXPERIMENTS
from runtumble.lab.papers.experiment import Trial, seeds
from runtumble.lab.papers.figures.parts import Draw
from runtumble.lab.solvers import run_method
from runtumble.methods import BFO, CBFOS
from runtumble.methods.operators.colony import Colony, scatter
from runtumble.views import style

# Of the table's 30. CBFO-H takes seconds for each.
_MOST_RUNS = 10


@dataclass(frozen=True, kw_only=True)
class _Released(BFO):
    """Chen 2.3: six bacteria that start on a square, and neither reproduce nor disperse."""

    corner: float = 1.0

    def search(self, dish: Dish) -> Search:
        starts = self.corner * np.array([(x, y) for x in (-1.0, 0.0, 1.0) for y in (-1.0, 1.0)])
        colony = Colony(dish, len(starts))
        yield from colony.place(starts)
        for _ in range(self.chemotactic_steps):
            yield from colony.chemotaxis(self.step, self.swims)
        return None


@dataclass(frozen=True, kw_only=True)
class _PhasesAlone(CBFOS):
    """Chen 5.4: CBFO-S with no reproduction and no dispersal."""

    def search(self, dish: Dish) -> Search:
        colony = yield from scatter(dish, self.size)
        colony.remember()
        for phase in range(self.phases):
            for _ in range(self.chemotactic_steps):
                yield from colony.chemotaxis(self.step / self.shrink**phase, self.swims)
            colony.return_to_best()
        return None


def _swarm(figure: Figure, quick: bool, seed: int) -> None:
    problem = benchmark("sphere", 2)
    trial = Trial(
        "bfo", problem, {"size": 12, "chemotactic_steps": 60, "generations": 1, "eras": 1}, runs=1, quick=1
    )
    ax = views.trails(trial.run(seed, keep="all"), figure.add_subplot(), fun=problem.fun)
    ax.set_title("Das Fig 4: bacteria on the sphere (the settings are ours)", fontsize="medium")


def _model(figure: Figure, quick: bool, seed: int) -> None:
    ax = figure.add_subplot()
    for label, path in zip(("bacterium", "eq 11"), dynamics.paths(seed), strict=True):
        ax.plot(path, marker="o", markersize=3, label=label, **style.next_series(ax))
    ax.set(xlabel="Step", ylabel="Position θ")
    ax.set_title("Das Fig 6: a bacterium on θ² and its model, with the same tumbles", fontsize="medium")
    style.tidy(ax)
    style.legend(ax)


def _six_bacteria(
    number: int, name: str, corner: float, first_steps: int, figure: Figure, quick: bool, seed: int
) -> None:
    figure.set_size_inches(10.5, 6)
    problem = benchmark(name, 2, bounds=(-corner - 1, corner + 1))
    for ax, step, steps in zip(figure.subplots(1, 2), (0.1, 0.01), (first_steps, 200), strict=True):
        method = _Released(corner=corner, step=step, chemotactic_steps=steps, rescale=False)
        views.trails(run_method(method, problem, keep="all", rng=seed), ax, fun=problem.fun)
        ax.set_title(f"C = {step}, {steps} steps", fontsize="medium")
    figure.suptitle(f"Chen Fig {number}: six bacteria on {name.title()}")


def _convergence(figure: Figure, quick: bool, seed: int) -> None:
    figure.set_size_inches(11, 8.5)
    for ax, name in zip(figure.subplots(2, 2).flat, chen.FUNCTIONS, strict=True):
        runs = {}
        for solver in ("BFO", "CBFO-S", "CBFO-H", "PSO", "GA"):
            trial = EXPERIMENTS["chen-table3"].trial(f"{name}, {solver}")
            runs[solver] = list(map(trial.run, seeds(trial, quick, seed)[:_MOST_RUNS]))
        views.convergence(runs, ax).set(title=name, xscale="log", xlim=(50, None))
    figure.suptitle(
        "Chen Fig 4: median and quartiles in 10-D, against evaluations (the paper: mean, against steps)"
    )


def _phases(number: int, name: str, figure: Figure, quick: bool, seed: int) -> None:
    problem, method = benchmark(name, 2), _PhasesAlone(step=0.1, phases=4, rescale=False)
    result = run_method(method, problem, keep="all", rng=seed)
    tumbles = result.history.nfev[result.history.move == Move.TUMBLE]
    ends = [*(tumbles[:: method.size * method.chemotactic_steps] - 1).tolist(), result.nfev]
    figure.set_size_inches(12, 9.5)
    *panels, last = figure.subplots(2, 3).flat
    for phase, (ax, end) in enumerate(zip(panels, ends, strict=True)):
        views.colony(result, ax, at=end, fun=problem.fun)
        ax.set_title(f"After phase {phase}" if phase else "At the start", loc="left", fontsize="medium")
    views.step_size(result, last)
    figure.suptitle(f"Chen Fig {number}: CBFO-S on {name.title()}, with no reproduction or dispersal")


FIGURES: dict[str, dict[str, Draw]] = {
    "das-fig6": {"das-fig4": _swarm, "das-fig6": _model},
    "chen-table3": {
        "chen-fig1": partial(_six_bacteria, 1, "sphere", 4.0, 50),
        "chen-fig2": partial(_six_bacteria, 2, "rastrigin", 2.5, 200),
        "chen-fig4": _convergence,
        "chen-fig5": partial(_phases, 5, "sphere"),
        "chen-fig6": partial(_phases, 6, "rastrigin"),
    },
}
