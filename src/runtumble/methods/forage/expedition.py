"""The order in which the parts set out."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from runtumble.engine.dish import FAILED, Move, Search, Steps
from runtumble.methods.forage.constrained.gauge import Gauge
from runtumble.methods.forage.constrained.parties import FencedColonies, Pilots, Unfenced
from runtumble.methods.forage.constrained.pilot import MOST_PILOTED, Pilot
from runtumble.methods.forage.cooperate import Sweep, separable
from runtumble.methods.forage.descent import Descent
from runtumble.methods.forage.disperse import WIDE, Colonies, NoisyColonies
from runtumble.methods.forage.funnel import MOST_FUNNELLED, Funnel
from runtumble.methods.forage.groups import Groups
from runtumble.methods.forage.probe import Probe
from runtumble.methods.forage.retries import Hops, Revisits, Scouts
from runtumble.methods.forage.rota import Rota

if TYPE_CHECKING:
    from runtumble.methods.forage.method import Forage


def forage(probe: Probe, options: Forage) -> Search:
    start = probe.best[np.newaxis] if probe.dish.start_given else probe.scatter(1)
    yield from probe.taste(probe.fill(start), Move.PLACE)
    while probe.best_cost >= FAILED:
        yield from probe.taste(probe.scatter(probe.width), Move.DISPERSAL)
    rota = Rota(probe)
    yield from (set_out_within_constraints if probe.dish.constrained else set_out)(rota, options)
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
    apart = options.cooperate and (yield from separable(probe, start, cost, descent.learn))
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

    colonies = Colonies(probe, options.memory, options.disperse, rippled=descent.rippled)
    rota.join(colonies)
    if not options.disperse:
        return
    rota.join(Revisits(colonies))
    if options.scout:
        scouts = Scouts(colonies, descent.best_cost, smooth=descent.swimmer.converged)
        rota.join(scouts)
        rota.join(Hops(probe))
        if options.memory and not probe.discrete and probe.dim <= MOST_FUNNELLED:
            rota.join(Funnel(scouts))
    if options.cooperate and not apart and probe.dim > 2:
        undivided = dataclasses.replace(options, cooperate=False)
        rota.join(Groups(colonies, lambda part: set_out(part, options if part.probe.dim == 1 else undivided)))


def set_out_within_constraints(rota: Rota, options: Forage) -> Steps:
    """The same, by the constraints' values. The batch on the dish must hold the probe's best point."""
    probe, gauge = rota.probe, Gauge(rota.probe)
    piloted = options.scout and not probe.noisy and len(probe.reals) <= MOST_PILOTED
    if piloted:
        first = Pilot(gauge, gauge.best, WIDE)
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
