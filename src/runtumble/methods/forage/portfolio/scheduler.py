"""How searches that run side by side share the evaluations."""

from dataclasses import dataclass
from typing import Protocol

from runtumble.engine.dish import Steps
from runtumble.methods.forage.views import View

# The party that holds the best point has this much more share, and half of it once it has spent
# `_PATIENCE` evaluations per variable without lowering it.
_LEAD, _PATIENCE = 10.0, 10.0


class Search(Protocol):
    """A search that can be paused after any step."""

    @property
    def done(self) -> bool: ...

    @property
    def best_cost(self) -> float: ...

    @property
    def share(self) -> float:
        """Its claim on the evaluations when it is not in the lead. The colonies' is 1."""

    def step(self) -> Steps: ...


@dataclass
class _Account:
    party: Search
    clock: float = 0.0
    idle: int = 0


class Scheduler:
    """Steps whichever party is furthest behind its share."""

    def __init__(self, probe: View) -> None:
        self.probe = probe
        self.parties: list[_Account] = []

    def join(self, party: Search) -> None:
        self.parties.append(_Account(party))

    def step(self) -> Steps:
        probe = self.probe
        account = min(self.parties, key=lambda each: each.clock)
        party = account.party
        if party.done:
            self.parties.remove(account)
            return
        spent, record = probe.spent, probe.best_cost
        yield from party.step()
        # A party that only waited is charged too, or it would be asked for ever.
        effort = probe.spent - spent or 10 * probe.dim
        account.idle = 0 if probe.best_cost < record else account.idle + effort
        share = party.share
        if party.best_cost <= probe.best_cost:
            share += _LEAD / (1 + (account.idle / (_PATIENCE * probe.dim)) ** 2)
        account.clock += effort / share
