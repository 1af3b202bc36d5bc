"""The bacterial chemotaxis strategy for a global minimum."""

from dataclasses import dataclass

from runtumble.engine.dish import Dish, Search
from runtumble.engine.method import option
from runtumble.methods.muller.bacterium import Bacterium
from runtumble.methods.muller.bc import BC
from runtumble.methods.muller.gait import strategy
from runtumble.methods.muller.marker import Marker, most_dimensions


@dataclass(frozen=True, kw_only=True)
class BCGlobal(BC):
    """One bacterium roams and marks its trail, then refines the most marked place (Müller et al. 2002, VI).

    The local search starts only after `global_steps` evaluations, so lower that for a smaller budget.

    Examples
    --------
    >>> import runtumble as rt
    >>> method = rt.methods.BCGlobal(global_steps=2000)
    >>> rt.minimize(lambda x: ((x - 1) ** 2).sum() - 7, [(-5, 5)] * 2, method=method, rng=1).x.round(1)
    array([1., 1.])
    """

    name = "bc-global"

    precision: float = option(1e-6, "Differences in cost below this end the search (ε_end).", above=0)
    refinements: int = option(3, "Changes of parameters in the local search.", low=0)
    final_patience: int = option(5, "Small differences in a row that end the last stage (n_end).", low=1)
    global_steps: int = option(50_000, "Steps of the global search.", low=1)
    local_steps: int = option(5000, "Most steps of the local search.", low=0)
    global_precision: float = option(0.1, "The precision that sets the global gait (ε_global).", above=0)
    jump_precision: float = option(
        0.1, "Differences in cost below this count towards a jump (ε_jump).", low=0
    )
    jump_patience: int = option(10, "Such differences in a row that cause a jump (n_jump).", low=1)
    jump_gain: float = option(1.1, "Factor on b for the one step of a jump (C).", low=1)
    marker_variance: float = option(0.05, "Decay of a deposit with distance (σ²_marker).", above=0)
    marker_radius: float = option(0.5, "How far a deposit reaches (r_conc).", above=0)
    spacing: float = option(0.25, "Distance between the nodes of the marker's grid.", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.spacing / 2 <= self.marker_radius <= 20 * self.spacing:
            raise ValueError(
                f"marker_radius must be 0.5 to 20 times spacing={self.spacing:g}, not {self.marker_radius:g}."
            )

    def default_budget(self, dim: int) -> int:
        # A start where the objective fails costs further evaluations.
        return 2 * (self.global_steps + self.local_steps + 1)

    def search(self, dish: Dish) -> Search:
        most = most_dimensions(self.spacing, self.marker_radius)
        if dish.dim > most:
            raise ValueError(
                f"bc-global's marker grid works in at most {most} variables at this spacing, and there are "
                f"{dish.dim}: a deposit would miss every node, or cover millions. "
                "Use a method such as 'forage' or 'cbfo-h'."
            )
        scout = Bacterium(dish, self)
        yield from scout.place(dish.start)
        scout.tune(self.global_precision, *strategy(self, self.global_precision))
        trail = yield from scout.roam(
            self.global_steps, self.jump_precision, self.jump_patience, self.jump_gain
        )
        marker = Marker(trail[:, 1:], trail[:, 0], self.spacing, self.marker_radius, self.marker_variance)

        bacterium = Bacterium(dish, self)
        bacterium.steps_left = self.local_steps
        converged = yield from self._refine(bacterium, dish.clip(marker.peak()))
        return converged if bacterium.steps_left else "bc-global ended its local search. Raise `local_steps`."
