"""The interface between the loop and whatever chooses the points."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from runtumble.engine.buffers import Array, Indices
from runtumble.engine.domain import Domain
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.observations import Observations


class Proposal(NamedTuple):
    """Points to evaluate, a row each, in the domain's coordinates.

    A strategy's points are numbered from 0 in the order proposed, and `first` is the number of the first
    here. `labels` has a row per point for the history: its bacterium, move and origin.
    """

    first: int
    points: Array
    labels: Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """All that a strategy may know of its run. The budget is not among it.

    A proposal should differ from every earlier point by at least `separation` of some variable's range, or
    by one of its levels.
    """

    domain: Domain
    rng: np.random.Generator
    workers: int = 1
    noisy: bool = False
    asynchronous: bool = False
    separation: float = 0.0
    #: Set in a least-squares fit, whose observations have residuals.
    loss: Loss | None = None
    #: Whether it is a trade-off, whose observations have several objectives.
    pareto: bool = False


class Strategy(Protocol):
    """A function of its context and of the order of these calls, and of nothing else."""

    @property
    def finished(self) -> str | None:
        """Why it will propose nothing more, once that is so."""

    @property
    def settled(self) -> str | None:
        """Why more search looks pointless. A run with no limit or target ends there."""

    @property
    def recommendation(self) -> Array | None:
        """Its best guess at the optimum, which a noisy run or a fit measures at the end."""

    def ask(self) -> Proposal | None:
        """More points, or None if it must first be told of those that are out.

        In a batched run it is asked only when none are out, and the proposal is the batch. In an asynchronous
        run it is asked whenever a worker is free and the last proposal has been handed out.
        """

    def tell(self, first: int, seen: Observations) -> None:
        """What was seen at consecutive points of one proposal, of which `first` is the first's number."""

    def add(self, seen: Observations) -> None:
        """Evaluations that it did not ask for. Their points may lie outside the domain."""


class StrategyWrapper:
    """Passes every call on to `inner`. A subclass overrides what it changes."""

    def __init__(self, inner: Strategy) -> None:
        self.inner = inner

    @property
    def finished(self) -> str | None:
        return self.inner.finished

    @property
    def settled(self) -> str | None:
        return self.inner.settled

    @property
    def recommendation(self) -> Array | None:
        return self.inner.recommendation

    def ask(self) -> Proposal | None:
        return self.inner.ask()

    def tell(self, first: int, seen: Observations) -> None:
        self.inner.tell(first, seen)

    def add(self, seen: Observations) -> None:
        self.inner.add(seen)
