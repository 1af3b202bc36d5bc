"""A study's parameters as variables, with the conditions that its trials show."""

import math
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from runtumble.engine.space import Space
from runtumble.engine.variables import LARGEST_EXACT_INTEGER, Choice, Integer, Real, Variable

# A parameter with more ranges than this has one that is computed, and is searched as a share of it.
_MOST_RANGES = 3
# An integer with more levels than this is not taken to switch other parameters on.
_MOST_SWITCH_LEVELS = 12

_When = dict[str, list[int]]


@dataclass(frozen=True)
class Parameter:
    """One variable. Its *level* is an index for a choice or a step, and otherwise the value itself.

    With no `distribution`, the level is a share of whichever range a trial has. One that is `erratic` comes
    and goes for no reason that the parameters show.
    """

    name: str
    distribution: Any
    when: _When | None = None
    erratic: bool = False

    @property
    def variable(self) -> Variable:
        each = self.distribution
        if each is None:
            return Real(0, 1, when=self.when)
        if isinstance(each, CategoricalDistribution):
            return Choice(range(len(each.choices)), ordered=False, when=self.when)
        if _is_indexed(each):
            return Integer(0, _last_index(each), when=self.when)
        is_whole = isinstance(each, IntDistribution) and max(-each.low, each.high) <= LARGEST_EXACT_INTEGER
        return (Integer if is_whole else Real)(each.low, each.high, log=each.log, when=self.when)

    def level(self, value: Any, asked: Any) -> Any:
        """Of a value that was drawn from the distribution `asked`. Raises `ValueError` if it has none."""
        each = self.distribution
        if isinstance(each, CategoricalDistribution):
            return int(each.to_internal_repr(value))
        if isinstance(asked, CategoricalDistribution):
            raise ValueError(f"{self.name} was a choice.")
        if each is None:
            low, high, at = map(math.log if asked.log else float, (asked.low, asked.high, value))
            return (at - low) / (high - low)
        return round((value - each.low) / each.step) if _is_indexed(each) else value

    def value(self, level: Any, asked: Any) -> Any:
        each = self.distribution
        if isinstance(each, CategoricalDistribution):
            return each.choices[level]
        if each is None:
            each, (low, high) = asked, map(math.log if asked.log else float, (asked.low, asked.high))
            level = (math.exp if asked.log else float)(low + level * (high - low))
        elif _is_indexed(each):
            return min(each.low + level * each.step, each.high)
        if each.step is not None:
            level = each.low + round((level - each.low) / each.step) * each.step
        return min(max(level, each.low), each.high)


def _last_index(distribution: Any) -> int:
    return int(round((distribution.high - distribution.low) / distribution.step))  # noqa: RUF046


def _is_indexed(distribution: Any) -> bool:
    is_stepped = distribution.step is not None and not distribution.log
    return is_stepped and _last_index(distribution) <= LARGEST_EXACT_INTEGER


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    # Trials have constraints from Optuna 5 on.
    return getattr(trial, "constraints", None) or {}


class SearchSpace:
    """What some completed trials show. `key` is the same for the same variables and constraints."""

    def __init__(self, trials: Sequence[FrozenTrial]) -> None:
        self.constraints = sorted({name for trial in trials for name in constraints_of(trial)})
        users: dict[str, dict[Any, set[int]]] = defaultdict(lambda: defaultdict(set))
        for at, trial in enumerate(trials):
            for name, distribution in trial.distributions.items():
                if not distribution.single():
                    users[name][distribution].add(at)
        self._known = {name: set(each) for name, each in users.items()}
        self.parameters: dict[str, Parameter] = {}
        # For each variable that could switch others on: its level in each trial that has it.
        self._switches: dict[str, dict[int, int]] = {}
        # A switch is in more trials than what it switches on, so this order has it first.
        for name in sorted(users, key=lambda name: (-sum(map(len, users[name].values())), name)):
            self._add(name, users[name], trials)
        self.bounds = {label: each.variable for label, each in self.parameters.items()}
        self._space = Space(tuple(self.bounds.values()), tuple(self.bounds))
        self.key = zlib.crc32(repr([self.bounds, self.constraints]).encode())

    def _add(self, name: str, users: dict[Any, set[int]], trials: Sequence[FrozenTrial]) -> None:
        everywhere = set[int]().union(*users.values())
        ranges = [Parameter(name, each, self._condition(at, len(trials))) for each, at in users.items()]
        if len(ranges) > 1 and all(each.when for each in ranges):
            self.parameters.update({f"{name} ({at})": each for at, each in enumerate(ranges, 1)})
            return
        latest, when = ranges[-1], self._condition(everywhere, len(trials))
        if len(ranges) > _MOST_RANGES and not isinstance(latest.distribution, CategoricalDistribution):
            latest = replace(latest, distribution=None)
        erratic = when is None and len(everywhere) < len(trials)
        self.parameters[name] = parameter = replace(latest, when=when, erratic=erratic)
        variable, each = parameter.variable, parameter.distribution
        is_few = isinstance(variable, Integer) and variable.high - variable.low < _MOST_SWITCH_LEVELS
        if len(ranges) == 1 and not erratic and (is_few or isinstance(variable, Choice)):
            self._switches[name] = {at: parameter.level(trials[at].params[name], each) for at in everywhere}

    def _condition(self, present: set[int], count: int) -> _When | None:
        """A switch that tells these trials from the others. A level that no trial has yet counts as on."""
        for name, levels in self._switches.items() if len(present) < count else ():
            off = {level for at, level in levels.items() if at not in present}
            if present <= levels.keys() and not any(levels[at] in off for at in present):
                switch = self.parameters[name].variable
                on = [each for each in range(int(switch.low), int(switch.high) + 1) if each not in off]
                if on:
                    return {name: on}
        return None

    def explains(self, trial: FrozenTrial) -> bool:
        """Whether a completed trial leaves the variables and constraints as they are."""
        asked = {name: each for name, each in trial.distributions.items() if not each.single()}
        shares = {each.name for each in self.parameters.values() if each.distribution is None}
        if any(name not in shares and each not in self._known.get(name, ()) for name, each in asked.items()):
            return False
        if not set(self.constraints).issuperset(constraints_of(trial)):
            return False
        row = self._space.defaults.copy()
        for at, label in enumerate(self.parameters):
            if label in self._switches and label in asked:
                row[at] = self.parameters[label].level(trial.params[label], asked[label])
        return all(
            each.erratic or active == self._has(label, trial)
            for (label, each), active in zip(
                self.parameters.items(), self._space.activity.of(row), strict=True
            )
        )

    def _has(self, label: str, trial: FrozenTrial) -> bool:
        each = self.parameters[label]
        asked = trial.distributions.get(each.name)
        return asked is not None and not asked.single() and (label == each.name or asked == each.distribution)

    def point(self, trial: FrozenTrial) -> dict[str, Any]:
        """A trial's levels, with the middle for those it lacks. Raises `ValueError` if it has no place."""
        return self._space.by_name(self._space.defaults) | {
            label: each.level(trial.params[each.name], trial.distributions[each.name])
            for label, each in self.parameters.items()
            if self._has(label, trial)
        }

    def values(self, point: dict[str, Any], name: str, asked: Any) -> list[Any]:
        """The parameter's value at a point, in a list that is empty if it has none in this distribution."""
        labels = (
            [name]
            if name in self.parameters
            else [k for k, each in self.parameters.items() if (each.name, each.distribution) == (name, asked)]
        )
        for label in (each for each in labels if each in point):
            each, is_choice = self.parameters[label], isinstance(asked, CategoricalDistribution)
            if each.distribution == asked or (each.distribution is None and not is_choice):
                return [each.value(point[label], asked)]
        return []
