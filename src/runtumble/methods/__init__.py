"""The search methods. Each is a frozen dataclass of options: pass one, or its name, as `method`."""

from runtumble.engine import checks as _checks
from runtumble.engine.method import Method
from runtumble.methods.abfo import ABFO
from runtumble.methods.bc import BC
from runtumble.methods.bc_global import BCGlobal
from runtumble.methods.bfo import BFO
from runtumble.methods.bfo_de import BFODE
from runtumble.methods.bfo_pso import BFOPSO
from runtumble.methods.bremermann import Bremermann
from runtumble.methods.bremermann_expanding import BremermannExpanding
from runtumble.methods.bremermann_parallel import BremermannParallel
from runtumble.methods.bsfo import BSFO
from runtumble.methods.cbfo_h import CBFOH
from runtumble.methods.cbfo_s import CBFOS
from runtumble.methods.forage import Forage
from runtumble.methods.sabsfo import SABSFO

__all__ = [
    "ABFO",
    "BC",
    "BFO",
    "BFODE",
    "BFOPSO",
    "BSFO",
    "CBFOH",
    "CBFOS",
    "SABSFO",
    "BCGlobal",
    "Bremermann",
    "BremermannExpanding",
    "BremermannParallel",
    "Forage",
    "Method",
    "get",
    "names",
]

_DEFAULT = "forage"
_METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Forage,
        BC,
        BCGlobal,
        Bremermann,
        BremermannExpanding,
        BremermannParallel,
        BFO,
        ABFO,
        BFOPSO,
        BFODE,
        CBFOS,
        CBFOH,
        BSFO,
        SABSFO,
    )
}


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
