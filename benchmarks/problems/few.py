"""Problems for a hundred evaluations, with reals alone or with choices."""

import numpy as np

from benchmarks.counting import Finished

TARGETS = np.logspace(0, -4, 41)
FIRST, BUDGET = 10, 100


def draw(space, rng):
    """A random point. In `space`, a tuple is reals, a range integers and a list choices."""
    return {k: rng.uniform(*v) if isinstance(v, tuple) else v[rng.integers(len(v))] for k, v in space.items()}


class Counted:
    """An objective of a dict, on a `space` as `draw` takes it."""

    def __init__(self, function, space, minimum, typical=None):
        self.function, self.space, self.minimum = function, space, minimum
        rng = np.random.default_rng(0)
        self.typical = typical or np.median([function(draw(space, rng)) for _ in range(300)])
        self.calls, self.hits = 0, []

    def __call__(self, point):
        value = float(self.function(point))
        self.calls += 1
        height = (value - self.minimum) / (self.typical - self.minimum)
        while len(self.hits) < len(TARGETS) and height <= TARGETS[len(self.hits)]:
            self.hits.append(self.calls)
        if self.calls >= BUDGET or len(self.hits) == len(TARGETS):
            raise Finished
        return value


def posed(function, low, high, best, rng, choices=(), idle=0):
    """`function` on a cropped and mirrored box. Variables in `choices` become six shuffled levels."""
    best = np.array(best, float)
    low = low + rng.uniform(0, 0.4, len(best)) * (best - low)
    high = high - rng.uniform(0, 0.4, len(best)) * (high - best)
    sign = rng.choice([-1, 1], len(best))
    space = {
        f"x{i}": tuple(sorted((s * a, s * b)))
        for i, (s, a, b) in enumerate(zip(sign, low, high, strict=True))
    }
    levels = {}
    for i in choices:
        values = np.linspace(low[i], high[i], 6)
        values[np.argmin(abs(values - best[i]))] = best[i]
        levels[i] = dict(zip("abcdef", rng.permutation(values), strict=True))
        space[f"x{i}"] = list("abcdef")
    space |= {f"idle{i}": (0.0, 1.0) for i in range(idle)}

    def of_dict(p):
        return function(
            np.array([levels[i][p[f"x{i}"]] if i in levels else s * p[f"x{i}"] for i, s in enumerate(sign)])
        )

    return Counted(of_dict, {k: space[k] for k in rng.permutation(list(space)).tolist()}, function(best))


def branin(x):
    return (x[1] - 5.1 / (4 * np.pi**2) * x[0] ** 2 + 5 / np.pi * x[0] - 6) ** 2 + 10 * (
        1 - 1 / (8 * np.pi)
    ) * np.cos(x[0])


def goldstein_price(x):
    a, b = x
    return (1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b)) * (
        30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b)
    )


def hartmann3(x):
    width = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centre = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-(width * (x - centre) ** 2).sum(1))


def hartmann6(x):
    width = np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    )
    centre = (
        np.array(
            [
                [1312, 1696, 5569, 124, 8283, 5886],
                [2329, 4135, 8307, 3736, 1004, 9991],
                [2348, 1451, 3522, 2883, 3047, 6650],
                [4047, 8828, 8732, 5743, 1091, 381],
            ]
        )
        / 1e4
    )
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-(width * (x - centre) ** 2).sum(1))


def shekel(x):
    centre = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
    return -(1 / (((x - centre) ** 2).sum(1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))).sum()


def ackley(x):
    return -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def levy(x):
    w = 1 + (x - 1) / 4
    return (
        np.sin(np.pi * w[0]) ** 2
        + ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
        + (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    )


def styblinski_tang(x):
    return (x**4 - 16 * x**2 + 5 * x).sum() / 2


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def error_rate(x):
    """Like a classifier's: flat over most of the box, in steps of 1/500."""
    return (
        round(
            450 * (1 - np.exp(-((x[0] + x[1]) ** 2 / 2 + (x[0] - x[1]) ** 2 / 12 + (x[2:] ** 2).sum() / 20)))
        )
        / 500
    )


def materials(rng):
    """Each of five materials has a bowl of its own, with another floor and centre."""
    floor = dict(zip("abcde", rng.permutation([0, 0.3, 0.6, 1, 2]), strict=True))
    shared = rng.uniform(-1, 1, 3)
    centre = {m: shared + rng.uniform(-0.8, 0.8, 3) for m in floor}

    def cost(p):
        d = np.array([p["x"], p["y"], p["z"]]) - centre[p["material"]]
        return floor[p["material"]] + np.log1p(d @ d + (d[0] + d[1]) ** 2) + 0.05 * (p["plies"] - 7) ** 2

    return Counted(
        cost, {"material": list(floor), "plies": range(1, 13), **dict.fromkeys("xyz", (-2.0, 2.0))}, 0
    )


def tree(rng):
    """Three switches decide which of the reals count (after Jenatton et al. 2017)."""
    floor, centre = rng.permutation([0, 0.1, 0.2, 0.3]), rng.uniform(-0.7, 0.7, 4)

    def cost(p):
        side = "ab".index(p["root"])
        leaf = 2 * side + "ab".index(p[f"branch{side}"])
        return floor[leaf] + (p[f"leaf{leaf}"] - centre[leaf]) ** 2 + p[f"shared{side}"]

    space = {
        "root": ["a", "b"],
        "branch0": ["a", "b"],
        "branch1": ["a", "b"],
        "shared0": (0.0, 1.0),
        "shared1": (0.0, 1.0),
    }
    return Counted(cost, space | {f"leaf{i}": (-1.0, 1.0) for i in range(4)}, 0)


HARTMANN6 = [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]
GROUPS = {
    "real": {
        "branin": lambda r: posed(branin, np.array([-5, 0]), np.array([10, 15]), [np.pi, 2.275], r),
        "goldstein": lambda r: posed(goldstein_price, -2, 2, [0, -1], r),
        "hartmann3": lambda r: posed(hartmann3, 0, 1, [0.114614, 0.555649, 0.852547], r),
        "shekel4": lambda r: posed(shekel, 0, 10, [4] * 4, r),
        "ackley4": lambda r: posed(ackley, -15, 30, [0] * 4, r),
        "rosenbrock4": lambda r: posed(rosenbrock, -2, 2, [1] * 4, r),
        "styblinski4": lambda r: posed(styblinski_tang, -5, 5, [-2.903534] * 4, r),
        "levy5": lambda r: posed(levy, -10, 10, [1] * 5, r),
        "hartmann6": lambda r: posed(hartmann6, 0, 1, HARTMANN6, r),
        "error_rate4": lambda r: posed(error_rate, -8, 5, [0] * 4, r),
        "hartmann6_in_20": lambda r: posed(hartmann6, 0, 1, HARTMANN6, r, idle=14),
    },
    "mixed": {
        "materials": materials,
        "tree": tree,
        "hartmann6_choices": lambda r: posed(hartmann6, 0, 1, HARTMANN6, r, choices=(0, 3)),
        "ackley6_choices": lambda r: posed(ackley, -2, 3, [0] * 6, r, choices=range(4)),
        "rosenbrock5_choices": lambda r: posed(rosenbrock, -2, 2, [1] * 5, r, choices=(1, 3)),
        "error_rate5_choices": lambda r: posed(error_rate, -8, 5, [0] * 5, r, choices=(2, 3)),
    },
}
