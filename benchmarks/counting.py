"""Objectives that count their evaluations, and the score that follows from the counts."""

import numpy as np

TARGETS = np.logspace(2, -8, 51).tolist()
BUDGET_PER_DIM = 2000


class Finished(BaseException):
    """Ends a run from inside the objective, past any `except Exception` of a solver."""


def record_hits(hits, targets, error, now):
    """Append `now` to `hits` for each further target that `error` reaches. Targets are in falling order."""
    while len(hits) < len(targets) and error <= targets[len(hits)]:
        hits.append(now)


class Counted:
    """An objective that records the evaluation at which each target above `minimum` was first reached.

    It raises `Finished` at the last target or the end of the budget. If `shown` is set, the solver is told
    `shown(x, value)` in place of the value.
    """

    def __init__(self, function, minimum, lower, upper, budget, targets=TARGETS, integrality=None):
        self.function, self.minimum, self.budget, self.targets = function, minimum, budget, targets
        self.lower, self.upper, self.integrality = lower, upper, integrality
        self.bounds = list(zip(lower, upper, strict=True))
        self.calls, self.hits, self.shown = 0, [], None

    def __call__(self, x):
        x = np.asarray(x, dtype=float)
        value = float(self.function(x))
        self.count(value - self.minimum)
        return self.shown(x, value) if self.shown else value

    def count(self, error):
        self.calls += 1
        record_hits(self.hits, self.targets, error, self.calls)
        if self.calls >= self.budget or len(self.hits) == len(self.targets):
            raise Finished

    def start(self, rng):
        margin = 0.1 * (self.upper - self.lower)
        return rng.uniform(self.lower + margin, self.upper - margin)

    @property
    def needed(self):
        """The evaluations to the last target, or infinity."""
        return self.hits[-1] if len(self.hits) == len(self.targets) else np.inf

    def figures(self):
        """Score and solved."""
        dim = len(self.lower)
        lateness = np.log(np.maximum(np.array(self.hits) / dim, 1)) / np.log(self.budget / dim)
        return float((1 - lateness).sum()) / len(self.targets), len(self.hits) / len(self.targets)


class CountedOutcomes(Counted):
    """The same for a `model` that returns an `Outcome`. The targets are for `error(outcome)`."""

    def __init__(self, model, error, bounds, budget, targets, integrality=False):
        lower, upper = np.array(bounds, dtype=float).T
        super().__init__(
            model, None, lower, upper, budget, targets, np.broadcast_to(integrality, len(bounds))
        )
        self.error, self.known = error, {}

    def __call__(self, x):
        outcome = self.function(np.where(self.integrality, np.round(x), x))
        self.count(self.error(outcome))
        return outcome

    def once(self, x):
        """For peers that ask for the objective and the constraints apart: the second call is free."""
        key = np.asarray(x).tobytes()
        if key not in self.known:
            self.known[key] = self(np.asarray(x))
        return self.known[key]

    def inequalities(self, x):
        """For those peers an equality is a band as wide as runtumble's tolerance."""
        outcome = self.once(x)
        return np.concatenate(
            [outcome.constraints, np.add(outcome.equalities, -1e-8), -1e-8 - np.array(outcome.equalities)]
        )
