"""Models of one and two bacteria on J(θ) = θ², beside real ones (Das et al. 2009, sections 3 and 4).

Our copy of the chapter ends before section 4, so the model of reproduction is a reconstruction.
"""

import math
from typing import Any

import numpy as np

from runtumble.engine.buffers import Array
from runtumble.lab.benchmarks import benchmark
from runtumble.lab.papers.experiment import Record, Trial

STEP = 0.2  # C
_STEEPNESS = 10.0  # k, of the logistic function that stands for a decision (eq 6)
_START = -2.0
_DAMPING = 1.0  # λ
_TICK = 0.05


def velocity(position: float, tumble: float, step: float = STEP) -> float:
    """Eq 9, where the gradient is 2θ."""
    return -_STEEPNESS * step**2 / 8 * 2 * position + step * tumble / 2


def _history(solver: str, seed: int, bounds: Any = (None, None), x0: Any = _START, **options: object) -> Any:
    problem = benchmark("sphere", 1, bounds=bounds, x0=x0)
    settings = {"size": 1, "swims": 0, "generations": 1, "eras": 1, **options}
    return Trial(solver, problem, settings, runs=1, quick=1).run(seed, keep="all").history


def paths(seed: int, steps: int = 30) -> tuple[Array, Array]:
    """Fig 6: the positions of a real bacterium that moves only to better points, and those of eq 11.

    Both have the same tumbles.
    """
    history = _history("bfo", seed, step=STEP, undo_worse=True, chemotactic_steps=steps)
    walk, model = [_START], [_START]
    for tried in history.x[1:, 0].tolist():
        model.append(model[-1] + velocity(model[-1], math.copysign(1, tried - walk[-1])))  # eq 10
        walk.append(tried if abs(tried) < abs(walk[-1]) else walk[-1])
    return np.array(walk), np.array(model)


def chemotaxis(seed: int) -> Record:
    walk, model = paths(seed)
    record = {"gap": float(np.sqrt(np.mean((walk - model)[1:] ** 2)))}
    for step in (5, 10, 20, 30):
        record |= {f"walk {step}": walk[step], f"model {step}": model[step]}
    return record


def oscillation(seed: int, steps: int = 400) -> Record:
    """The mean speed over the last quarter of a life, with a fixed step and with that of eq 15."""
    record = {}
    tumbles = np.random.default_rng(seed).choice([-1.0, 1.0], steps).tolist()
    for rule in ("fixed", "adaptive"):
        model = [_START]
        for tumble in tumbles:
            cost = model[-1] ** 2
            step = STEP if rule == "fixed" else cost / (cost + _DAMPING)
            model.append(model[-1] + velocity(model[-1], tumble, step))
        record[f"model {rule}"] = _late_speed(np.array(model))
    life: dict[str, Any] = {"swims": 4, "chemotactic_steps": steps}
    fixed = _history("bfo", seed, step=STEP, **life)
    adaptive = _history("abfo", seed, step_rule="cost", damping=_DAMPING, **life)
    return record | {"real fixed": _late_speed(fixed.x[:, 0]), "real adaptive": _late_speed(adaptive.x[:, 0])}


def _late_speed(positions: Array) -> float:
    return float(np.abs(np.diff(positions[3 * len(positions) // 4 :])).mean())


def reproduction(seed: int) -> Record:
    """Two bacteria near the optimum that only reproduce, and two far from it that also run and tumble."""
    rng = np.random.default_rng(seed)
    better, worse = sorted(rng.uniform(-0.4, 0.4, 2).tolist(), key=abs)
    record = {
        "share by velocity": (_meet_by_velocity(worse, better) - worse) / (better - worse),
        "share by acceleration": (_meet_by_acceleration(worse, better) - worse) / (better - worse),
    }
    for label, life, lives in [("with", 1, 5), ("without", 5, 1)]:
        history = _history(
            "bfo",
            seed,
            (-2, 2),
            None,
            size=2,
            step=STEP,
            undo_worse=True,
            chemotactic_steps=life,
            generations=lives,
        )
        record[f"real {label}"] = float(history.fun[-2:].mean())
        one, other = history.x[:2, 0].tolist()
        record[f"model {label}"] = _forage_in_pairs(one, other, reproduces=label == "with", duration=5)
    return record


def _pull(lag: float) -> float:
    """The logistic function of how much less healthy a bacterium is than the other."""
    return 0.5 + 0.5 * math.tanh(_STEEPNESS * lag / 2)


def _meet_by_velocity(one: float, other: float) -> float:
    """v1 = φ(H1 - H2) (θ2 - θ1), with the cost over a short unit of time for H."""
    for _ in range(round(10 / _TICK)):
        pull, gap = _pull(one**2 - other**2), other - one
        one, other = one + _TICK * pull * gap, other - _TICK * (1 - pull) * gap
    return one


def _meet_by_acceleration(one: float, other: float) -> float:
    """dv1/dt = v1 (v2 - v1) / (θ2 - θ1) + k/4 (θ2 - θ1) (G1 v1 - G2 v2), from φ made linear.

    The two pulls add up to 1, so v2 = v1 - (θ2 - θ1), and the first term is -v1.
    """
    speed = (0.5 + _STEEPNESS / 4 * (one**2 - other**2)) * (other - one)
    for _ in range(round(10 / _TICK)):
        gap = other - one
        others_speed = speed - gap
        acceleration = -speed + _STEEPNESS / 4 * gap * (2 * one * speed - 2 * other * others_speed)
        one, other, speed = one + _TICK * speed, other + _TICK * others_speed, speed + _TICK * acceleration
    return one


def _forage_in_pairs(one: float, other: float, reproduces: bool, duration: float) -> float:
    """The mean cost after eq 9's drift, with or without the velocity of reproduction on top."""
    for _ in range(round(duration / _TICK)):
        pull, gap = _pull(one**2 - other**2), (other - one) * reproduces
        one += _TICK * (velocity(one, 0) + pull * gap)
        other += _TICK * (velocity(other, 0) - (1 - pull) * gap)
    return (one**2 + other**2) / 2
