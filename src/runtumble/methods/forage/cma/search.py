"""One run of CMA-ES, in which a surrogate picks the members that are worth evaluating.

As in lq-CMA-ES (Hansen 2019), the most promising members are evaluated until the surrogate ranks the recent
points well enough, and it then ranks the whole population.
"""

import math

import numpy as np

from runtumble.engine.buffers import Array, floats, ints
from runtumble.engine.dish import FAILED, FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.cma.categorical import Categorical
from runtumble.methods.forage.cma.generation import Generation
from runtumble.methods.forage.cma.injection import Injection
from runtumble.methods.forage.cma.noise import NoiseHandling
from runtumble.methods.forage.cma.state import CMAState
from runtumble.methods.forage.cma.termination import Termination
from runtumble.methods.forage.models.surrogate import RankingSurrogate
from runtumble.methods.forage.requests import Returns, Steps
from runtumble.methods.forage.views import Sample, View, lowest

# All tuned. The step size that covers the box.
WIDE = 2.0
# With more variables the surrogate has too few points to be worth its time.
_MOST_MODELLED = 40
# The agreement above which the surrogate ranks the population, and the one below which it pauses.
_TRUSTING, _WARY = (0.6, 0.3), (0.8, 0.5)
_LONGEST_PAUSE = 32
# The surrogate is fitted afresh once this share of its points is new.
_STALE = 1 / 12
# With many workers: the least population, and the fewest results that a generation waits for.
_MEMBERS_PER_WORKER, _RESULTS_PER_WORKER = 0.5, 0.25
# An integer keeps a standard deviation of this many levels, so that it tries a neighbour now and then.
_MARGIN = 0.25
# A point this near to the best, in first step sizes, is the same one.
_SAME_PLACE = 0.05


def default_population(view: View) -> int:
    return 4 + int(3 * math.log(view.dim))


class CMASearch:
    """One generation a `step`.

    A `wary` one asks more of its surrogate, since a model that is roughly right lures it into a local
    minimum.

    Attributes
    ----------
    best : Sample
        The best that this run has evaluated.
    rejoined : bool
        Whether it ended because it was on its way to the view's best point.
    """

    def __init__(
        self, view: View, mean: Array, sigma: float, size: int, *, surrogate: bool = True, wary: bool = False
    ) -> None:
        self.view, self.first_sigma = view, sigma
        self._trusted, self._useless = _WARY if wary else _TRUSTING
        size = max(size, int(_MEMBERS_PER_WORKER * view.workers.count))
        self.choices = Categorical(view, mean) if view.unordered.any() else None
        # The Gaussian's coordinates for the choices are not used, so nothing bounds them.
        box = np.where(view.unordered, [[-math.inf], [math.inf]], view.box[:2])
        self.state = CMAState(mean, sigma, size, box, _MARGIN * view.spacing, view.root.stream)
        self.generation = Generation(view, self.state, self.choices)
        self.termination = Termination(self.state)
        modelled = surrogate and view.dim <= _MOST_MODELLED and self.choices is None
        self.surrogate = RankingSurrogate(view.dim, view.noisy) if modelled else None
        self._injection = Injection(self.state, self.surrogate) if self.surrogate else None
        self.noise = NoiseHandling(view, self.state, WIDE) if view.noisy else None
        self.best, self.evaluations = Sample(mean, math.inf), 0
        self.done = self.rejoined = False
        self._paused = self._pause = 0

    @property
    def cost(self) -> float:
        return self.best.cost

    @property
    def centre(self) -> Array:
        """Its mean, or under noise the average of that, with the likeliest choices."""
        centre = self.view.clip(self.noise.average if self.noise else self.state.mean)
        return self.choices.with_likeliest(centre) if self.choices else centre

    def step(self) -> Steps:
        state, generation = self.state, self.generation
        if not state.sound:
            self.done = True
            return
        if self.surrogate and self._injection and not self._paused:
            fitness = yield from self._screen(self.surrogate, self._injection)
        else:
            state.sample()
            generation.begin()
            yield from generation.evaluate(state.size, self._learn)
            fitness, self._paused = self._all_costs(), self._paused - 1
        costs = generation.costs
        median = sorted(fitness.tolist())[state.size // 2]
        if self.surrogate and len(costs) < state.size:
            median = self.surrogate.cost_of(median) if median < FAILED else median
        all_costs = fitness if len(costs) == state.size else None
        if state.clipped or self.view.rules:
            fitness = _penalised(fitness, self._excess() / state.dim)
        order = fitness.argsort(kind="stable")
        state.update(ints(order))
        if self.choices:
            self.choices.update(generation.points[order], state)
        if self.noise:
            if all_costs is not None and (self._pause > 3 or not self.surrogate):
                yield from self.noise.reevaluate(generation.points, all_costs)
            self.noise.follow_mean()
        self._review(costs, median)

    def _learn(self, seen: Observations) -> None:
        cost = seen.cost
        self.evaluations += len(cost)
        if cost.item(cost.argmin()) < self.best.cost:
            self.best = lowest(seen)
        if self.surrogate:
            self.surrogate.add(seen.x, cost)

    def _all_costs(self) -> Array:
        if self.generation.members == self.generation.everyone:
            return np.array(self.generation.costs)
        costs = np.empty(self.state.size)
        costs[self.generation.members] = self.generation.costs
        return costs

    def _screen(self, surrogate: RankingSurrogate, injection: Injection) -> Returns[Array]:
        """Sample a population, and return what to rank it by."""
        state, generation = self.state, self.generation
        if not surrogate.fitted or surrogate.unfitted >= max(_STALE * surrogate.count, 2):
            surrogate.fit(state)
        if surrogate.fitted:
            injection.sample()
            generation.begin()
            generation.unsent = surrogate.predict(floats(generation.points)).argsort(kind="stable").tolist()
        else:
            state.sample()
            generation.begin()
        count = max(1 + state.size // 20, int(_RESULTS_PER_WORKER * self.view.workers.count))
        while True:
            yield from generation.evaluate(min(count, state.size), self._learn)
            costs = generation.costs
            if len(costs) == state.size:
                break
            if not surrogate.fitted:
                surrogate.fit(state)
            # The surrogate knows nothing of where evaluations fail, so go on until some do not.
            failing = max(costs[len(costs) // 2 :]) > FEASIBLE_LIMIT
            if surrogate.fitted and surrogate.agreement > self._trusted and not failing:
                self._pause, fitness = 0, surrogate.predict(floats(generation.points))
                if max(costs) > FEASIBLE_LIMIT:
                    fitness[np.array(generation.members)[np.array(costs) > FEASIBLE_LIMIT]] = FAILED
                return fitness
            count = (
                state.size if surrogate.fitted and surrogate.agreement < 0 else max(2 * count, len(costs) + 1)
            )
        if state.generation > 3 and surrogate.agreement < self._useless:
            self._paused = self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE)
            surrogate.suspend()
        return self._all_costs()

    def _excess(self) -> Array:
        """How far each member was moved, by clipping or by a repair: squared, in standard deviations."""
        state, reals = self.state, self.view.reals
        if not self.view.rules:
            return np.asarray(state.excess)
        moves = (self.generation.points - state.points)[:, reals] / list(map(state.deviation, reals.tolist()))
        return np.asarray(state.excess + (moves * moves).sum(axis=1))

    def _review(self, costs: list[float], median: float) -> None:
        view, termination = self.view, self.termination
        self.done = termination.review(costs, median, view.noisy)
        if termination.has_news and not view.noisy and self.best.cost > view.best.cost:
            self.rejoined = self._rejoins()
            self.done |= self.rejoined or termination.is_hopeless(view.best.cost)

    def _rejoins(self) -> bool:
        """Whether it is sliding down a smooth basin to the best point, which is known already."""
        near, surrogate = _SAME_PLACE * self.first_sigma, self.surrogate
        smooth = surrogate is not None and surrogate.agreement > 0.8 and surrogate.scatter < 0.03
        return (
            smooth and self.state.extent() < 4 * near and np.abs(self.best.x - self.view.best.x).max() < near
        )


def _penalised(fitness: Array, excess: Array) -> Array:
    """Rank a member that was moved below where it landed, so that the mean stays near the domain."""
    ranked = sorted(each for each in fitness.tolist() if each <= FEASIBLE_LIMIT) or [0.0]
    spread = ranked[3 * len(ranked) // 4] - ranked[len(ranked) // 4]
    return np.asarray(fitness + (spread or 1e-9 * abs(ranked[0]) or 1e-300) * np.minimum(excess, 1e6))
