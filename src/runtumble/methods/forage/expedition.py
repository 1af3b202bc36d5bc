"""The order in which the parts set out."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.dish import FAILED, Move, Search, Steps
from runtumble.methods.forage.constrained.schedule import forage_within_constraints
from runtumble.methods.forage.cooperate import Sweep, separable
from runtumble.methods.forage.descent import Descent
from runtumble.methods.forage.disperse import Colonies, NoisyColonies
from runtumble.methods.forage.groups import Groups
from runtumble.methods.forage.probe import Probe
from runtumble.methods.forage.retries import Hops, Revisits, Scouts
from runtumble.methods.forage.rota import Rota

if TYPE_CHECKING:
    from runtumble.methods.forage.method import Forage

_MARGIN = 0.25


def forage(probe: Probe, options: Forage) -> Search:
    # Wherever the optimum lies, a start well inside the box is nearer to it on average.
    start = probe.best[np.newaxis] if probe.dish.start_given else probe.scatter(1, _MARGIN)
    yield from probe.taste(probe.fill(start), Move.PLACE)
    while probe.best_cost >= FAILED:
        yield from probe.taste(probe.scatter(probe.width), Move.DISPERSAL)
    if probe.dish.constrained:
        return (yield from forage_within_constraints(probe, options))
    rota = Rota(probe)
    yield from set_out(rota, options)
    while rota.parties:
        yield from rota.step()
    return "The colony has converged."


def set_out(rota: Rota, options: Forage) -> Steps:
    """Try the quick ways down, each for as long as it pays. Then put the slow ones on the rota."""
    probe = rota.probe
    if probe.noisy:
        # Slopes and sums of single costs mean nothing here.
        rota.join(NoisyColonies(probe, options.memory, options.disperse))
        return
    start, cost = probe.best, probe.best_cost
    descent = Descent(probe, options.memory)
    if options.scout:
        yield from descent.step()
    apart = options.cooperate and (yield from separable(probe, start, cost))
    if apart:
        sweep = Sweep(probe)
        while sweep.paying:
            yield from sweep.step()
        rota.join(sweep)
        descent = Descent(probe, options.memory)
    if options.scout:
        while descent.paying:
            yield from descent.step()
        rota.join(descent)

    colonies = Colonies(probe, options.memory, options.disperse)
    rota.join(colonies)
    if not options.disperse:
        return
    rota.join(Revisits(colonies))
    if options.scout:
        rota.join(Scouts(colonies, descent.best_cost))
        rota.join(Hops(probe))
    if options.cooperate and not apart and probe.dim > 2:
        undivided = dataclasses.replace(options, cooperate=False)
        rota.join(Groups(colonies, lambda part: set_out(part, options if part.probe.dim == 1 else undivided)))
