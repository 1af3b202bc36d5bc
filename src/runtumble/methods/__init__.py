"""The search methods. Each is a frozen dataclass of options: pass one, or its name, as `method`."""

from runtumble.engine import checks as _checks
from runtumble.engine.method import Method
from runtumble.methods.bc import BC
from runtumble.methods.bfo import BFO

__all__ = ["BC", "BFO", "Method", "get", "names"]

_DEFAULT = "bfo"
_METHODS: dict[str, type[Method]] = {method.name: method for method in (BC, BFO)}


def names() -> list[str]:
    """The names that `method` accepts.

    Examples
    --------
    >>> "bfo" in names()
    True
    """
    return list(_METHODS)


def get(method: str | Method, /, **options: object) -> Method:
    """The method of this name, with these options. A method that is already made is returned as it is.

    Examples
    --------
    >>> get("bfo", size=30) == BFO(size=30)
    True
    """
    if isinstance(method, Method) and not options:
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a name such as 'bfo', or a method such as BFO(size=30), not {method!r}."
        )
    if method.lower() not in _METHODS:
        raise ValueError(_checks.unknown("method", method, _METHODS))
    return _METHODS[method.lower()](**options)  # type: ignore[arg-type]
