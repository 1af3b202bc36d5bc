"""Derivative-free optimisation the way bacteria search: run while things improve, tumble when they don't."""

import importlib as _importlib
import importlib.util as _util
import typing as _typing

if _typing.TYPE_CHECKING:
    from runtumble import methods
    from runtumble.ask_tell import Optimizer, Trial
    from runtumble.engine.outcome import Outcome
    from runtumble.engine.variables import Choice, Integer, Real
    from runtumble.fitting import least_squares
    from runtumble.integrations.scipy import scipy_method
    from runtumble.optimize import load, maximize, minimize
    from runtumble.problem import load_problem
    from runtumble.tradeoff import pareto

__version__ = "0.2.0"
__all__ = [
    "Choice",
    "Integer",
    "Optimizer",
    "Outcome",
    "Real",
    "Trial",
    "compiled",
    "least_squares",
    "load",
    "load_problem",
    "maximize",
    "methods",
    "minimize",
    "pareto",
    "scipy_method",
]

#: Whether the inner loops run as C. If not, the same files run interpreted, with the same results.
compiled: bool = _util.find_spec("runtumble._cython_shared") is not None

# Names load on first use, so that the command starts without NumPy and SciPy.
_HOMES = {
    "Choice": "engine.variables",
    "Integer": "engine.variables",
    "Optimizer": "ask_tell",
    "Outcome": "engine.outcome",
    "Real": "engine.variables",
    "Trial": "ask_tell",
    "least_squares": "fitting",
    "load": "optimize",
    "load_problem": "problem",
    "maximize": "optimize",
    "minimize": "optimize",
    "pareto": "tradeoff",
    "scipy_method": "integrations.scipy",
}
_PACKAGES = ("airfoil", "lab", "methods", "views")

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _importlib.import_module(f"runtumble.{name}")
        if name not in _HOMES:
            ours = name.replace("ise", "ize")
            hint = f". Did you mean {ours!r}?" if ours in _HOMES else ""
            raise AttributeError(f"module 'runtumble' has no attribute {name!r}{hint}")
        globals()[name] = getattr(_importlib.import_module(f"runtumble.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
