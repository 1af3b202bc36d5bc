"""Refusing bad arguments with a message that names the cause."""

import difflib
import functools
import inspect
import math
import reprlib
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# Other libraries' words, whose nearest spelling here would be the wrong one.
_OUR_WORDS = {
    **dict.fromkeys(("seed", "random_state"), "rng"),
    **dict.fromkeys(("maxiter", "max_iter", "maxfev", "maxfun", "budget", "n_trials"), "max_evals"),
    **dict.fromkeys(("disp", "verbose"), "progress"),
    "n_jobs": "workers",
}


def unknown(kind: str, name: object, known: Iterable[str], meant: str | None = None) -> str:
    """The message for a name that is not among the known ones."""
    names = list(known)
    lowered = {each.lower(): each for each in names}
    nearest = difflib.get_close_matches(meant or str(name).lower(), lowered, n=1, cutoff=0.55)
    hint = f"Did you mean {lowered[nearest[0]]!r}? " if nearest else ""
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"Unknown {kind} {name!r}. {hint}Choose from: {listed}."


def suggests_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Answer a misspelt keyword with the nearest valid one."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*args: P.args, **keywords: P.kwargs) -> T:
        if "jac" in keywords:
            raise TypeError(
                "No gradient is used. As a method of SciPy's minimize, give runtumble.scipy_method."
            )
        for name in keywords:
            if name not in known:
                meant = _OUR_WORDS.get(name)
                raise TypeError(unknown("argument", name, known, meant if meant in known else None))
        return function(*args, **keywords)

    return checked


def brief(value: object, width: int = 200) -> str:
    """A value for a message, however large it is."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = width
    return short.repr(value)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    try:
        checked = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large.") from None
    if math.isnan(checked):
        raise ValueError(f"{name} must be a number, not nan.")
    return checked


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}.")
    return checked


def tolerance(name: str, value: object) -> float:
    checked = number(name, value)
    if not 0 <= checked < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value!r}.")
    return checked


def whole(name: str, value: object, at_least: int) -> int:
    """An integer, which may be written as a float such as 1e5."""
    checked = number(name, value)
    if not checked.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if checked < at_least:
        raise ValueError(f"{name} must be at least {at_least}, not {value!r}.")
    return int(value) if isinstance(value, Integral) else int(checked)


def one_of(name: str, value: object, known: Iterable[str]) -> None:
    names = list(known)
    if value not in names:
        raise ValueError(unknown(f"value of {name}", value, names))
