"""The views of a trade-off: one that credits a search with its gains, and one with a single objective."""

from dataclasses import dataclass

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.engine.dish import FEASIBLE_LIMIT
from runtumble.engine.observations import Observations
from runtumble.methods.forage.pareto.front import Front
from runtumble.methods.forage.views import DerivedView, View, lowest

# All tuned. The weights of the latest gain in the usual gain and in a search's credit.
_USUAL_RATE, _CREDIT_RATE = 0.1, 0.12
# The most that one gain counts for in each, as a multiple of the usual gain.
_MOST_USUAL, _MOST_CREDIT = 10.0, 3.0
# The largest of the weighted objectives is smoothed over this share of the front's range.
_SMOOTHING = 0.05


@dataclass(slots=True)
class UsualGain:
    """A running mean over all the searches."""

    value: float = 0.0


class GainView(DerivedView):
    """Adds what one search evaluates to the front. `credit` is a running mean of its gains over the usual."""

    def __init__(self, parent: View, front: Front, usual: UsualGain, credit: float) -> None:
        super().__init__(parent, parent.best)
        self.front, self._usual, self.credit = front, usual, credit

    def observe(self, seen: Observations) -> Observations:
        seen, usual = self.parent.observe(seen), self._usual
        for gain in self.front.add(seen):
            self.credit += _CREDIT_RATE * (min(gain / (usual.value + 1e-300), _MOST_CREDIT) - self.credit)
            usual.value += _USUAL_RATE * (min(gain, _MOST_USUAL * usual.value or gain) - usual.value)
        return self._count(seen)

    def translate(self, seen: Observations) -> Observations:
        return seen

    def settle(self, reason: str) -> None:
        """A front is never complete."""


class ChebyshevView(DerivedView):
    """The largest of the normalised objectives' excesses over `target`, smoothed by a log-sum-exp.

    Its minimum is where the diagonal through the target meets the front, convex or not. It starts at the
    lowest point that is known.
    """

    def __init__(self, parent: GainView, target: Array) -> None:
        super().__init__(parent, parent.best)
        self._target, self._units = target, parent.front.range * _SMOOTHING
        self._samples = parent.front.samples
        self.best = lowest(self.prior())

    def prior(self) -> Observations:
        return self._convert(self._samples.observations())

    def _convert(self, seen: Observations) -> Observations:
        values = np.full(len(seen), np.nan)
        if seen.objectives is not None:
            excesses = ((seen.objectives - self._target) / self._units).clip(-1e60, 1e60)
            most = excesses.max(axis=1)
            values = most + np.log(np.exp(excesses - most[:, np.newaxis]).sum(axis=1))
        outputs = None if seen.outputs is None else np.column_stack([values, seen.outputs[:, 1:]])
        return Observations(seen.x, np.where(seen.cost <= FEASIBLE_LIMIT, values, seen.cost), outputs)
