"""The checked description of a run: with the objective's values, all that decides its course."""

import math
import secrets
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from runtumble.engine import checks
from runtumble.engine.buffers import Array
from runtumble.engine.constraints import Constraint
from runtumble.engine.domain import Domain
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.method import Method
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import Space
from runtumble.engine.strategy import Context
from runtumble.engine.tradeoff.directions import Directions

Keep: TypeAlias = Literal["improvements", "all"]
RngLike: TypeAlias = int | np.integer | np.random.Generator | np.random.SeedSequence | np.random.RandomState

# For each variable.
_TRADE_OFF_EVALUATIONS = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    space: Space
    x0: Array | None
    method: Method
    seed: int
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    max_evals: int | None = None
    max_time: float | None = None
    target: float | None = None
    patience: int | None = None
    constraint_tol: float | None = None
    noisy: bool = False
    keep: Keep = "improvements"
    workers: int = 1
    # Seconds of `max_time` that went on waiting for a first worker.
    waited: float = 0.0
    asynchronous: bool = False
    # Give up when this many evaluations have failed and none has worked.
    gives_up_after: int | None = None
    # The share of some variable's range by which proposals differ, since experiments by hand are coarse.
    separation: float = 0.0
    # Set in a least-squares fit, whose evaluations have residuals.
    loss: Loss | None = None
    # Set in a trade-off, whose evaluations have several objectives. `maximize` is then the first one's flag.
    directions: Directions | None = None

    def __post_init__(self) -> None:
        if self.directions is not None:
            object.__setattr__(self, "maximize", self.directions.maximize[0])
            self._check_trade_off()
        if self.max_evals is not None:
            object.__setattr__(self, "max_evals", checks.whole("max_evals", self.max_evals, at_least=1))
        if self.max_time is not None:
            object.__setattr__(self, "max_time", checks.positive("max_time", self.max_time))
        if self.target is not None:
            object.__setattr__(self, "target", checks.number("target", self.target))
        if self.patience is not None:
            object.__setattr__(self, "patience", checks.whole("patience", self.patience, at_least=1))
        if self.constraint_tol is not None:
            object.__setattr__(
                self, "constraint_tol", checks.tolerance("constraint_tol", self.constraint_tol)
            )
        checks.one_of("keep", self.keep, ("improvements", "all"))

    def _check_trade_off(self) -> None:
        if not self.method.has_own_strategy:
            raise ValueError(
                f"The method {self.method.name} ranks points by a single value, so it cannot find a "
                "trade-off. Use forage."
            )
        if self.target is not None:
            raise ValueError(
                "A trade-off has no single value that could reach a target. Stop it with max_evals, max_time "
                "or patience, and make a value that a design must reach a constraint."
            )
        if self.noisy:
            raise ValueError(
                "A trade-off cannot be noisy: its front would be made of the luckiest draws. Average several "
                "draws in each evaluation, or fix the simulation's seed."
            )

    def default_budget(self, dim: int) -> int | None:
        """The most evaluations when the user sets no limit. A front can always be filled further."""
        return self.method.default_budget(dim) if self.directions is None else _TRADE_OFF_EVALUATIONS * dim

    @property
    def sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def limited(self) -> bool:
        return self.max_evals is not None or (self.max_time or math.inf) < math.inf

    @property
    def measures(self) -> bool:
        """Whether the run ends by measuring its answer: a mean through noise, or a fit's Jacobian."""
        return self.noisy or (self.loss is not None and self.loss.gives_errors)

    @property
    def has_rules(self) -> bool:
        return any(each.kept for each in self.constraints)

    @property
    def width(self) -> int:
        """How many points the method expects to have out at once."""
        return getattr(self.method, "width", None) or self.workers

    def context(self) -> Context:
        """What the method is given, with its source of chance at the beginning."""
        own = self.method.has_own_strategy
        scaling = Scaling(self.space, self.x0, own or self.method.rescale, from_zero=own)
        return Context(
            domain=Domain(scaling, self.x0, self.constraints),
            rng=np.random.default_rng(self.seed),
            workers=self.workers,
            noisy=self.noisy,
            asynchronous=self.asynchronous,
            separation=self.separation,
            loss=self.loss,
            pareto=self.directions is not None,
        )


def read_seed(rng: RngLike | None) -> int:
    """One integer that repeats the run. A generator gives it by one draw."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**32, dtype=np.int64))
    if isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**32))
    return checks.whole("rng", rng, at_least=0)
