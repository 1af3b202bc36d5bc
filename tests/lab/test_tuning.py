import math
from dataclasses import dataclass

import pytest

import runtumble as rt
from runtumble import lab
from runtumble.engine.method import Method, option


@dataclass(frozen=True, kw_only=True)
class Dawdler(Method):
    """Reaches the origin after a delay that is least at pace 0.03, three rests and the gait 'trot'."""

    pace: float = option(1.0, "", above=0)
    rests: int = option(3, "")
    gait: str = option("trot", "")

    def search(self, dish):
        delay = 30 * math.log10(self.pace / 0.03) ** 2 + 20 * abs(self.rests - 3) + 50 * (self.gait != "trot")
        yield from dish.taste(dish.random_points(1 + int(delay)))
        yield from dish.taste(dish.random_points(1) * 0)


def tune_dawdler(ranges, **settings):
    settings = {"max_evals": 500, "runs": 1, "shift": False, "search": "de", "rng": 1} | settings
    return lab.tune(Dawdler(), ranges, "sphere:2", **settings)


def test_the_best_options_of_every_kind_are_found():
    ranges = {"pace": rt.Real(1e-3, 10, log=True), "rests": (1, 6), "gait": rt.Choice(["walk", "trot"])}
    found = tune_dawdler(ranges, trials=300)
    assert found.options == {"pace": pytest.approx(0.03, rel=0.6), "rests": 3, "gait": "trot"}
    assert found.method == Dawdler(**found.options)
    assert (found.evaluations, found.success_rate, found.untuned_evaluations) == (2, 1, 71)
    assert "gait='trot'" in repr(found)


def test_a_real_method_becomes_faster_on_seeds_that_tuning_never_saw():
    slow = rt.methods.BC(refinements=0, precision=1e-6, sensitivity=0.5)
    ranges = {"sensitivity": rt.Real(0.1, 1e4, log=True)}
    found = lab.tune(slow, ranges, "quadratic:2", max_evals=10**4, precision=1e-4, runs=3, trials=25, rng=1)
    assert found.success_rate == 1
    assert found.evaluations < found.untuned_evaluations / 5


def test_a_seed_repeats_the_tuning_on_any_workers():
    first = tune_dawdler({"pace": (0.01, 1)}, trials=12, rng=None)
    assert tune_dawdler({"pace": (0.01, 1)}, trials=12, rng=first.seed, workers=map) == first


def test_options_that_rule_each_other_out_are_passed_over():
    ranges = {"parents": (1, 12), "offspring": (2, 12)}
    found = lab.tune("es", ranges, "sphere:2", max_evals=300, precision=1e-2, runs=1, trials=15, rng=1)
    assert found.method.parents < found.method.offspring


def test_a_tuning_that_achieves_nothing_says_so():
    assert "no gain" in repr(tune_dawdler({"pace": (2, 3)}, trials=3))
    assert "No run met the target" in repr(tune_dawdler({"pace": (2, 3)}, trials=3, max_evals=5))
    with pytest.raises(ValueError, match="at most 16 variables"):
        lab.tune("bc-global", {"min_time": (0.01, 1)}, "sphere:20", max_evals=50, runs=1, trials=3)


def test_ctrl_c_gives_the_best_trial_so_far():
    calls = []

    def tiring(x):
        calls.append(x)
        if len(calls) == 600:
            raise KeyboardInterrupt
        return x @ x

    problem = lab.Problem(tiring, [(-1, 1)], optimum=0)
    found = lab.tune(Dawdler(), {"pace": (0.01, 1)}, problem, max_evals=100, runs=1, rng=1)
    assert found.interrupted
    assert len(calls) == 600
    assert math.isnan(found.evaluations)


@pytest.mark.parametrize(
    ("ranges", "problem", "words"),
    [
        ({"stepp": (0, 1)}, "sphere", "Did you mean 'step'"),
        ({"step": (-2, -1)}, "sphere", "step must be above 0"),
        ({"step": 3}, "sphere", "bounds of step"),
        (["step"], "sphere", "a range for each option"),
        ({"step": (0.1, 1)}, lab.Problem(sum, [(0, 1)]), "needs optimum= or target="),
    ],
)
def test_mistakes_are_named(ranges, problem, words):
    with pytest.raises((TypeError, ValueError), match=words):
        lab.tune("bfo", ranges, problem, max_evals=10, trials=5)
