"""Seeded runs of the papers' methods, as release 0.1.0 made them. A change to the engine must keep them."""

import numpy as np
import pytest

import runtumble as rt


def bowl(x):
    return float(np.sum((x - 1.25) ** 2))


def fenced(x):
    return np.nan if x[0] > 3 else rt.Outcome(bowl(x), [x[0] + x[1] - 1])


def run(method, kind, **settings):
    noise = np.random.default_rng(0)
    fun, options = {
        "plain": (bowl, {"x0": [0.1, 0.2, 0.3]}),
        "integers": (bowl, {"integrality": [True, True, False]}),
        "constrained": (fenced, {}),
        "noisy": (lambda x: bowl(x) + noise.normal(), {"noisy": True}),
        "noisy target": (lambda x: bowl(x) + noise.normal(), {"noisy": True, "target": 1.5}),
    }[kind]
    box = [(-5, 5)] * 3
    return rt.minimize(fun, box, method=method, max_evals=600, keep="all", rng=5, **options, **settings)


def summary(result):
    """Counts are exact. Sums allow for the last digits of another build's `exp` and `cos`."""
    history = result.history
    return result.nfev, result.nit, int(history.origin.sum()), result.fun, float(history.x.sum())


PINNED = {
    ("bfo", "plain"): (600, 21, 153192, 2.2676473280979375, 301.0667105338565),
    ("bfo", "integers"): (600, 22, 152765, 2.0243622525806377, 320.8101958804658),
    ("bfo", "constrained"): (600, 23, 151815, 2.7087353308790556, -113.39305102228968),
    ("bfo", "noisy"): (600, 27, 106035, 2.8335037879826044, 335.48200419042604),
    ("bfo", "noisy target"): (600, 27, 106035, 2.8335037879826044, 335.48200419042604),
    ("bc", "plain"): (600, 600, 179700, 1.4457362957304133e-06, 2184.306249260566),
    ("bc", "integers"): (600, 600, 179700, 6.136976228493888, 4917.927896407031),
    ("bc", "constrained"): (600, 600, 179697, 1.5886946773111381, 1173.884069322251),
    ("bc", "noisy"): (600, 514, 129795, 3.358972374537539, 4973.917925545009),
    ("bc", "noisy target"): (600, 514, 129795, 3.358972374537539, 4973.917925545009),
    ("bremermann", "plain"): (218, 218, 23433, 0.000288791076240596, 633.7619212279403),
    ("bremermann", "integers"): (82, 82, 3192, 1.1250010907397794, 513.2702438987938),
    ("bremermann", "constrained"): (201, 201, 20051, 2.1121524653705355, -228.998343683677),
    ("bremermann", "noisy"): (113, 27, 196, 7.765883778798439, 713.5524985375673),
    ("bremermann", "noisy target"): (113, 27, 196, 7.765883778798439, 713.5524985375673),
}


@pytest.mark.parametrize("workers", [1, lambda f, xs: map(f, xs)], ids=["inline", "pool"])
@pytest.mark.parametrize(("method", "kind"), PINNED)
def test_a_seeded_run_is_unchanged(method, kind, workers):
    assert summary(run(method, kind, workers=workers)) == pytest.approx(PINNED[method, kind], rel=1e-9)
