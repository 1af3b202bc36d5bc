"""Optuna's distributions as variables."""

from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

from runtumble.engine.variables import Choice, Integer, Real, Variable


def _is_stepped(distribution: Any) -> bool:
    return (
        distribution.step != 1 if isinstance(distribution, IntDistribution) else distribution.step is not None
    )


def as_variable(distribution: Any) -> Variable:
    """Choices and stepped ranges are searched by their index."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)), ordered=False)
    if _is_stepped(distribution):
        return Integer(0, to_level(distribution, distribution.high))
    kind = Integer if isinstance(distribution, IntDistribution) else Real
    return kind(distribution.low, distribution.high, log=distribution.log)


def to_level(distribution: Any, param: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(param))
    return round((param - distribution.low) / distribution.step) if _is_stepped(distribution) else param


def from_level(distribution: Any, level: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[level]
    return (
        min(distribution.low + level * distribution.step, distribution.high)
        if _is_stepped(distribution)
        else level
    )
