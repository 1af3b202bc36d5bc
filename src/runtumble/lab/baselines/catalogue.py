"""The baselines by name, with each paper's settings."""

from runtumble.engine import checks
from runtumble.engine.method import Method
from runtumble.lab.baselines.evolution import ES, GA
from runtumble.lab.baselines.libraries import CMAES, DE, LBFGS
from runtumble.lab.baselines.random_search import RandomSearch
from runtumble.lab.baselines.swarm import PSO

_CONSTRICTION = 0.7298
_BASELINES: dict[str, tuple[type[Method], dict[str, object]]] = {
    "random": (RandomSearch, {}),
    # The five sets of Muñoz's section 4. Constriction multiplies the whole update.
    "pso": (PSO, {}),
    "iwpso": (PSO, {"inertia": 0.6}),
    "t1pso": (PSO, {"inertia": 0.6, "own_pull": 1.7, "social_pull": 1.7}),
    "t2pso": (PSO, {"inertia": 0.729, "own_pull": 1.494, "social_pull": 1.494}),
    "cfpso": (
        PSO,
        {"inertia": _CONSTRICTION, "own_pull": 2.8 * _CONSTRICTION, "social_pull": 1.3 * _CONSTRICTION},
    ),
    # Chen's section 5.2, which gives no limit on speed.
    "pso-decaying": (PSO, {"inertia": 0.9, "final_inertia": 0.4, "speed_limit": None}),
    "ga": (GA, {}),
    "es": (ES, {}),
    "de": (DE, {}),
    "lbfgs": (LBFGS, {}),
    "cma-es": (CMAES, {}),
    "ipop-cma-es": (CMAES, {"doublings": 9}),
}


def names() -> list[str]:
    """The names that `get` accepts.

    Examples
    --------
    >>> "cma-es" in names()
    True
    """
    return list(_BASELINES)


def get(name: str, /, **options: object) -> Method:
    """The baseline of this name, with these options changed. `runtumble.minimize` takes it as `method`.

    Examples
    --------
    >>> swarm = get("iwpso", size=20)
    >>> swarm.inertia, swarm.size
    (0.6, 20)
    """
    if str(name).lower() not in _BASELINES:
        raise ValueError(checks.unknown("baseline", name, _BASELINES))
    kind, preset = _BASELINES[name.lower()]
    return kind(**preset | options)  # type: ignore[arg-type]
