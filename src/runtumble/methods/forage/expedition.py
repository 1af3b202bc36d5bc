"""The order in which the parts set out, and how they share the evaluations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from runtumble.engine.dish import FAILED, Move, Search, Steps
from runtumble.methods.forage.constrained.schedule import forage_within_constraints
from runtumble.methods.forage.cooperate import Sweep, separable
from runtumble.methods.forage.descent import Descent
from runtumble.methods.forage.disperse import Colonies, Revisits, Scouts
from runtumble.methods.forage.probe import Probe

if TYPE_CHECKING:
    from runtumble.methods.forage.method import Forage

_BOOST, _PATIENCE = 10.0, 10.0


class Party(Protocol):
    """A search that can be paused after any step."""

    @property
    def done(self) -> bool: ...

    @property
    def best_cost(self) -> float: ...

    @property
    def share(self) -> float:
        """Its claim on the evaluations when it is not in the lead. The colonies' is 1."""

    def step(self) -> Steps: ...


class Expedition:
    def __init__(self, probe: Probe, options: Forage) -> None:
        self.probe, self.options = probe, options

    def search(self) -> Search:
        probe, options = self.probe, self.options
        start = probe.best
        cost = float((yield from probe.taste(probe.fill(start[np.newaxis]), Move.PLACE))[0])
        while probe.best_cost >= FAILED:
            yield from probe.taste(probe.scatter(probe.width), Move.DISPERSAL)
        if probe.dish.constrained:
            return (yield from forage_within_constraints(probe, options))
        parties: list[Party] = []
        if options.scout and not probe.noisy:
            descent = Descent(probe, options.memory)
            yield from descent.step()
            parties.append(descent)
        if options.cooperate and not probe.noisy and (yield from separable(probe, start, cost)):
            sweep = Sweep(probe, probe.best, probe.best_cost)
            while sweep.paying:
                yield from sweep.step()
            parties = [sweep, Descent(probe, options.memory)] if parties else [sweep]
        if options.scout and not probe.noisy:
            descent = parties[-1]  # type: ignore[assignment]
            while descent.paying:
                yield from descent.step()
        colonies = Colonies(probe, options.memory, options.disperse)
        parties.append(colonies)
        if options.scout and options.disperse and not probe.noisy:
            parties.append(Scouts(probe, colonies))
        if options.disperse and not probe.noisy:
            parties.append(Revisits(probe, colonies))
        yield from self._share(parties)
        return "The colony has converged."

    def _share(self, parties: list[Party]) -> Steps:
        """Step whichever party is furthest behind its share. One that keeps lowering the best gets more."""
        probe = self.probe
        clocks, idle = [0.0] * len(parties), [0.0] * len(parties)
        while parties:
            turn = clocks.index(min(clocks))
            party = parties[turn]
            if party.done:
                del parties[turn], clocks[turn], idle[turn]
                continue
            spent, record = probe.spent, probe.best_cost
            yield from party.step()
            effort = max(probe.spent - spent, 1)
            idle[turn] = 0 if probe.best_cost < record else idle[turn] + effort
            share = party.share
            if party.best_cost <= probe.best_cost and not getattr(party, "rugged", False):
                share += _BOOST / (1 + (idle[turn] / (_PATIENCE * probe.dim)) ** 2)
            clocks[turn] += effort / share
