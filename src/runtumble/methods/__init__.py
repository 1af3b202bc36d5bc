"""The search methods. Each is a frozen dataclass of options: pass one, or its name, as `method`."""

import sys as _sys

from runtumble.engine import checks as _checks
from runtumble.engine.method import Method
from runtumble.methods.alvarez.bremermann import Bremermann
from runtumble.methods.alvarez.bremermann_expanding import BremermannExpanding
from runtumble.methods.alvarez.bremermann_parallel import BremermannParallel
from runtumble.methods.chen.cbfo_h import CBFOH
from runtumble.methods.chen.cbfo_s import CBFOS
from runtumble.methods.das.abfo import ABFO
from runtumble.methods.das.bfo import BFO
from runtumble.methods.das.bfo_de import BFODE
from runtumble.methods.das.bfo_pso import BFOPSO
from runtumble.methods.forage import Forage
from runtumble.methods.muller.bc import BC
from runtumble.methods.muller.bc_global import BCGlobal
from runtumble.methods.munoz.bsfo import BSFO
from runtumble.methods.munoz.sabsfo import SABSFO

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

# A pickle names its class's module, and those made by 0.1.0 say `runtumble.methods.bfo` and so on.
for _name, _method in _METHODS.items():
    _sys.modules.setdefault(f"{__name__}.{_name.replace('-', '_')}", _sys.modules[_method.__module__])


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
