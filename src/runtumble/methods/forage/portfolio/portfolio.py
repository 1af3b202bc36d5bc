"""The order in which the parts set out."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.dish import FAILED, Move, Search, Steps
from runtumble.methods.forage.cma.restarts import WIDE, CMARestarts, NoisyColonies
from runtumble.methods.forage.constraint_view import ConstraintView
from runtumble.methods.forage.decomposition.coordinate_search import CoordinateSearch, separable
from runtumble.methods.forage.decomposition.grouping import GroupSearch
from runtumble.methods.forage.local.sqp import MOST_PILOTED, SQPSearch
from runtumble.methods.forage.portfolio.constrained import FencedColonies, Pilots, Unfenced
from runtumble.methods.forage.portfolio.descent import Descent
from runtumble.methods.forage.portfolio.scheduler import Scheduler
from runtumble.methods.forage.restarts.base import BasinHopping, LocalCMARestarts, Multistart
from runtumble.methods.forage.restarts.minima_model import MOST_FUNNELLED, MinimaModel
from runtumble.methods.forage.views import View

if TYPE_CHECKING:
    from runtumble.methods.forage.method import Forage


def forage(probe: View, options: Forage) -> Search:
    start = probe.best[np.newaxis] if probe.dish.start_given else probe.scatter(1)
    yield from probe.taste(probe.fill(start), Move.PLACE)
    while probe.best_cost >= FAILED:
        yield from probe.taste(probe.scatter(probe.width), Move.DISPERSAL)
    rota = Scheduler(probe)
    yield from (set_out_within_constraints if probe.dish.constrained else set_out)(rota, options)
    while rota.parties:
        yield from rota.step()
    return "The colony has converged."


def set_out(rota: Scheduler, options: Forage) -> Steps:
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
    apart = options.cooperate and (yield from separable(probe, start, cost, descent.learn))
    if apart:
        sweep = CoordinateSearch(probe)
        while sweep.paying:
            yield from sweep.step()
        rota.join(sweep)
        descent = Descent(probe, options.memory)
    if options.scout:
        while descent.paying:
            yield from descent.step()
        rota.join(descent)

    colonies = CMARestarts(probe, options.memory, options.disperse, rippled=descent.rippled)
    rota.join(colonies)
    if not options.disperse:
        return
    rota.join(LocalCMARestarts(colonies))
    if options.scout:
        scouts = Multistart(colonies, descent.best_cost, smooth=descent.swimmer.converged)
        rota.join(scouts)
        rota.join(BasinHopping(probe))
        if options.memory and not probe.discrete and probe.dim <= MOST_FUNNELLED:
            rota.join(MinimaModel(scouts))
    if options.cooperate and not apart and probe.dim > 2:
        undivided = dataclasses.replace(options, cooperate=False)
        rota.join(
            GroupSearch(colonies, lambda part: set_out(part, options if part.probe.dim == 1 else undivided))
        )


def set_out_within_constraints(rota: Scheduler, options: Forage) -> Steps:
    """The same, by the constraints' values. The batch on the dish must hold the probe's best point."""
    probe, gauge = rota.probe, ConstraintView(rota.probe)
    piloted = options.scout and not probe.noisy and len(probe.reals) <= MOST_PILOTED
    if piloted:
        first = SQPSearch(gauge, gauge.best, WIDE)
        while not first.done and first.runs < 8 * (probe.dim + 5):
            yield from first.step()
        rota.join(Pilots(first, options.disperse))
    readings = yield from gauge.read(probe.scatter(probe.whole_batches(10 + min(probe.dim, 20))))
    survey = np.vstack([readings, gauge.best.reading])
    rota.join(
        FencedColonies(gauge, survey, memory=options.memory, disperse=options.disperse, piloted=piloted)
    )
    if options.disperse and not probe.noisy:
        rota.join(Unfenced(gauge, survey, lambda inner: set_out(inner, options)))
