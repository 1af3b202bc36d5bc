"""What every method is: frozen options, and a strategy, which may be a generator that searches a dish."""

import dataclasses
import functools
import math
import types
import typing
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np

from runtumble.engine import checks
from runtumble.engine.dish import Dish, Search
from runtumble.engine.dish_strategy import DishStrategy, only_point
from runtumble.engine.strategy import Context, Strategy

T = TypeVar("T")


def option(
    default: T, doc: str, *, low: float | None = None, above: float | None = None, high: float | None = None
) -> T:
    """Declare a method's option: its default, one line on its meaning, and the range that is checked."""
    return dataclasses.field(default=default, metadata={"doc": doc, "low": low, "above": above, "high": high})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Method:
    """The base of all methods. Options are checked against their annotations and ranges.

    A method overrides either `search` or `strategy`.
    """

    name: ClassVar[str]

    rescale: bool = option(True, "Map every variable to [-5, 5]. Off, the method sees your own coordinates.")

    def __new__(cls, *_: object, **options: object) -> Self:
        if cls.search is Method.search and cls.strategy is Method.strategy:
            raise TypeError(f"{cls.__name__} cannot search. Choose one of runtumble.methods.names().")
        known = [field.name for field in dataclasses.fields(cls)]
        for name in options:
            if name not in known:
                raise TypeError(checks.unknown(f"option of {cls.__name__}", name, known))
        return super().__new__(cls)

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            label = f"{type(self).__name__}'s {field.name}"
            value = _typed(label, getattr(self, field.name), option_types(type(self))[field.name])
            if isinstance(value, int | float):
                _check_range(label, value, field.metadata)
            object.__setattr__(self, field.name, value)

    def search(self, dish: Dish) -> Search:
        """Put points on the dish and yield, again and again. The first must be `dish.start`."""
        raise NotImplementedError

    def strategy(self, context: Context) -> Strategy:
        return DishStrategy(context, self.search, self.name)

    @property
    def has_own_strategy(self) -> bool:
        """Whether the class overrides `strategy`. Only then can it be asynchronous."""
        return callable(type(self).strategy) and type(self).strategy is not Method.strategy

    def default_budget(self, dim: int) -> int | None:
        """The most evaluations when the user sets no limit. None suits a schedule that always ends."""
        return None


def strategy_of(method: Method, context: Context) -> Strategy:
    if not context.domain.dim:
        return DishStrategy(context, only_point, method.name)
    # A dish method may have an option named `strategy`, as differential evolution has.
    return method.strategy(context) if method.has_own_strategy else Method.strategy(method, context)


def option_types(method: type) -> dict[str, Any]:
    return _type_hints(method)


_type_hints = functools.lru_cache(maxsize=64)(typing.get_type_hints)


def _typed(label: str, value: object, annotation: Any) -> object:
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) in (typing.Union, types.UnionType) and arguments[1:] == (type(None),):
        return None if value is None else _typed(label, value, arguments[0])
    if typing.get_origin(annotation) is Literal:
        checks.one_of(label, value, arguments)
    elif annotation is bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{label} must be True or False, not {value!r}.")
        return bool(value)
    elif annotation is int:
        return checks.whole(label, value, at_least=0)
    elif annotation is float:
        if math.isinf(checks.number(label, value)):
            raise ValueError(f"{label} must be finite, not {value!r}.")
        return checks.number(label, value)
    return value


def _check_range(label: str, value: float, limits: typing.Mapping[str, Any]) -> None:
    if limits.get("low") is not None and value < limits["low"]:
        raise ValueError(f"{label} must be at least {limits['low']}, not {value}.")
    if limits.get("above") is not None and value <= limits["above"]:
        raise ValueError(f"{label} must be above {limits['above']}, not {value}.")
    if limits.get("high") is not None and value > limits["high"]:
        raise ValueError(f"{label} must be at most {limits['high']}, not {value}.")
