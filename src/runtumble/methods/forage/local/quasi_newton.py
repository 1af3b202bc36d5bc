"""The scout: one bacterium that senses the slope and swims along a quasi-Newton heading."""

import math
from collections.abc import Generator

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.dish import FEASIBLE_LIMIT, Steps
from runtumble.methods.forage.cma.state import MOST_CORRELATED
from runtumble.methods.forage.local.base import LocalSearch
from runtumble.methods.forage.local.line_search import swim
from runtumble.methods.forage.numerics.hessian import DenseHessian, LimitedMemoryHessian
from runtumble.methods.forage.numerics.precision import last_place, measure_noise
from runtumble.methods.forage.views import Costs, View

_SHORTEST_FIRST_PROBE, _LONGEST_PROBE = 2e-6, 1.0
# The rise in cost that a probe aims at, as a share of the last step's gain.
_ONE_SIDED, _TWO_SIDED = 1e-7, 1e-3
# A scout gives up when it gains less than this share, over dim², of what it lags behind the best.
# The square allows for curved valleys, which take more and smaller steps the more variables there are.
_HOPELESS = 0.2
_PROBES_PER_BATCH = 128


class QuasiNewtonSearch(LocalSearch):
    """Makes one sensing and one run a `step`."""

    def __init__(self, probe: View, start: Array, cost: float, first_run: float = 1.0) -> None:
        super().__init__(probe, start, cost)
        self.first_run = first_run * math.sqrt(self.probe.dim)
        self.two_sided = False
        self.stumbles = 0
        # Slopes and curvatures are kept in this unit of cost, so that their squares cannot overflow.
        self.unit = 1.0
        # One cost can be short by chance, so it is taken to have four digits at least.
        self.rounding, self.scatter = min(last_place(np.array([cost])), 1e-4 * abs(cost)), 0.0
        self.first_probe = max(_SHORTEST_FIRST_PROBE, 10 * math.sqrt(self.rounding / (abs(cost) or 1.0)))
        self.curvature: DenseHessian | LimitedMemoryHessian | None = None
        self.gradient, self.moved = np.zeros(self.probe.dim), np.zeros(self.probe.dim)
        self.lengths = np.zeros(self.probe.dim)

    @property
    def noise(self) -> float:
        """The smallest change of cost that it believes."""
        return max(self.rounding, self.scatter, 4e-16 * abs(self.best_cost))

    def step(self) -> Steps:
        probe, before = self.probe, self.best_cost
        if self.done:
            return
        if self.curvature is None:
            heading = yield from self._set_out()
        else:
            gradient = yield from self._sense(self.curvature)
            self.curvature.learn(self.moved, gradient - self.gradient)
            self.gradient = gradient
            heading = self.curvature.newton(gradient, probe.lower - self.here, probe.upper - self.here)
        if self.done:
            return
        longest = 10 + 3 * float(np.abs(self.here).max())
        heading *= longest / max(longest, float(np.abs(heading).max()))
        slope = float(self.gradient @ heading) * self.unit
        there = self.here
        if slope < 0:
            there, self.best_cost = yield from swim(
                probe, there, before, heading, slope, exact=not self.gains
            )
        self.here, self.moved = there, there - self.here
        yield from self._review(before - self.best_cost, -slope / 2)

    def _set_out(self) -> Generator[None, None, Array]:
        """Sense the first slope, with probes long enough to change the cost, and head straight down it."""
        probe = self.probe
        curvature = (DenseHessian if probe.dim <= MOST_CORRELATED else LimitedMemoryHessian)(probe.dim, 1.0)
        while True:
            self.lengths = np.where(self.here + self.first_probe > probe.upper, -1, 1) * self.first_probe
            rises = yield from self._rises(curvature, np.arange(probe.dim), self.lengths)
            rises[rises > FEASIBLE_LIMIT] = 0.0
            if np.abs(rises).max() > 8 * self.noise:
                break
            # No change at all in a cost of many digits means a plateau, which is a colony's job.
            if self.first_probe >= _LONGEST_PROBE / 4 or (not rises.any() and self.first_probe < 1e-4):
                self.done = True
                return np.zeros(probe.dim)
            self.first_probe = min(100 * self.first_probe, _LONGEST_PROBE / 4)
        self.unit = float(np.abs(rises).max()) / self.first_probe
        self.gradient = rises / self.unit / self.lengths
        bend = math.sqrt(self.gradient @ self.gradient) / self.first_run
        self.curvature = type(curvature)(probe.dim, bend)
        heading = -self.gradient / bend
        room = np.where(heading > 0, probe.upper - self.here, self.here - probe.lower)
        heading[room <= 0] = 0.0
        # A first trial that a bound has bent would spoil the parabola.
        return np.asarray(heading * max(0.1, float((room / (np.abs(heading) + 1e-100)).min(initial=1.0))))

    def _sense(self, curvature: DenseHessian | LimitedMemoryHessian) -> Costs:
        """The gradient. Probes on both sides cost twice as much, but measure the curvature too."""
        probe, noise = self.probe, self.noise / self.unit
        gain = max(self.gains[-2:]) / self.unit
        two_sided = self.two_sided or gain < 1e3 * noise
        rise = max(_TWO_SIDED * gain, 100 * noise) if two_sided else max(_ONE_SIDED * gain, 4 * noise)
        lengths, others = self._aim_probes(curvature, rise)
        self.lengths = lengths

        # Workers that would be idle take the second side of some directions.
        dim = probe.dim
        seconds = dim if two_sided else min(probe.whole_batches(dim) - dim, dim)
        which = np.arange(dim + seconds) % dim
        rises = yield from self._rises(curvature, which, np.append(lengths, others[:seconds]))
        failed = rises > FEASIBLE_LIMIT
        rises = np.where(failed, 0.0, rises) / self.unit
        chords = rises[:dim] / lengths
        bends = curvature.bends.copy()
        if seconds:
            gap = lengths[:seconds] - others[:seconds]
            measured = 2 * (chords[:seconds] - rises[dim:] / others[:seconds]) / gap
            sound = ~(failed[:seconds] | failed[dim:])
            bends[:seconds] = np.where(sound, measured, bends[:seconds])
        slopes = np.where(failed[:dim], 0.0, chords - bends * lengths / 2)
        gradient = curvature.combine(slopes)
        if two_sided:
            # A curvature too slight to show through the noise is at most what would have shown.
            least = np.minimum(4 * noise / lengths**2, curvature.bends / 2) + 1e-6 * curvature.bends
            curvature.correct(np.maximum(np.abs(bends), least))
        return gradient

    def _aim_probes(self, curvature: DenseHessian | LimitedMemoryHessian, rise: float) -> tuple[Array, Array]:
        """Turn the probes, and give two lengths for each that stay in the box and should make this rise."""
        below, above = self.here - self.probe.lower, self.probe.upper - self.here
        room = np.minimum(np.minimum(below, above), _LONGEST_PROBE)
        edge = np.flatnonzero((room * room * curvature.diagonal() < 2 * rise) & (room < _LONGEST_PROBE))
        curvature.orient(edge)
        room[edge] = _LONGEST_PROBE
        shortest = 1e-14 * (1 + float(np.abs(self.here).max()))
        lengths = np.minimum(np.sqrt(2 * rise / curvature.bends), curvature.headroom(room))
        lengths = np.minimum(np.maximum(lengths, shortest), _LONGEST_PROBE)
        lengths[edge] *= np.where(above[edge] < below[edge], -1, 1)
        others = -lengths
        others[edge] = 2 * lengths[edge]
        return lengths, others

    def _rises(self, curvature: DenseHessian | LimitedMemoryHessian, which: Indices, lengths: Array) -> Costs:
        """How the cost changes along these directions."""
        probe, wanted = self.probe, len(which)
        if wanted < probe.width:
            # Idle workers look further out, where they may chance on something better.
            spare = np.arange(probe.width - wanted)
            further = (-3.0) ** (1 + spare // wanted % 12) * lengths[spare % wanted]
            which, lengths = np.append(which, which[spare % wanted]), np.append(lengths, further)
        costs = np.empty(len(which))
        size = probe.whole_batches(_PROBES_PER_BATCH)
        batches = max(len(which) // size, 1)
        for batch in range(batches):
            part = slice(batch * size, None if batch == batches - 1 else (batch + 1) * size)
            offsets = curvature.rows(which[part]) * lengths[part, np.newaxis]
            costs[part] = yield from probe.taste(probe.clip(self.here + offsets))
        costs = costs[:wanted]
        if (costs != self.best_cost).any():
            self.rounding = last_place(np.append(self.best_cost, costs[costs != self.best_cost]))
        failed = np.flatnonzero(costs > FEASIBLE_LIMIT)[:size]
        if len(failed):
            # View the other way, and take the slope to be the same.
            offsets = curvature.rows(which[failed]) * lengths[failed, np.newaxis]
            others = (yield from probe.taste(probe.fill(probe.clip(self.here - offsets / 2))))[: len(failed)]
            costs[failed] = np.where(others > FEASIBLE_LIMIT, others, 3 * self.best_cost - 2 * others)
        return costs - self.best_cost

    def _review(self, gain: float, promised: float) -> Steps:
        self.gains.append(gain)
        behind = self.best_cost - self.whole.best_cost
        if len(self.gains) > 2 and max(*self.gains[-2:], promised) < _HOPELESS * behind / self.probe.dim**2:
            self.done = self.converged = True
        elif gain > 4 * self.noise and gain > 1e-4 * promised:
            self.done = self.converged = not 1e-12 < float(np.abs(self.moved).max()) < 1e30
        elif promised < 10 * self.noise:
            # Level within the noise. Two-sided probes may see further, unless it is only round-off.
            self.stumbles += 1
            self.converged = self.noise < 1e-12 * abs(self.best_cost)
            self.done = self.converged or self.stumbles > 1
            self.two_sided = True
        else:
            yield from self._stumble()

    def _stumble(self) -> Steps:
        """The slope misled. Find out whether noise is to blame, and probe both sides from now on."""
        self.stumbles += 1
        self.done, self.two_sided = self.stumbles > 2, True
        if not self.done and self.curvature is not None:
            step = self.curvature.combine(self.lengths * self.probe.rng.standard_normal(self.probe.dim))
            step /= math.sqrt(self.probe.dim)
            self.scatter = yield from measure_noise(self.probe, self.here, self.best_cost, step)

    def tumbles(self) -> Array:
        assert self.curvature is not None
        dim, reals = self.probe.dim, self.whole.reals
        gain = max(sum(self.gains[-dim:]), 100 * self.noise) / self.unit
        self.curvature.orient(np.arange(0))
        spreads = np.clip(np.sqrt(gain / dim / self.curvature.bends), 1e-9, 2.0)
        spreads = np.maximum(spreads, 1e-6 * spreads.max())
        if self.whole.dim > MOST_CORRELATED:
            scales = np.ones(self.whole.dim)
            scales[reals] = spreads if dim > MOST_CORRELATED else spreads.mean()
            return scales
        return self._with_integers(self.curvature.rows(np.arange(dim)).T * spreads)
