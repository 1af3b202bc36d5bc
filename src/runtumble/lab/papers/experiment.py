"""The parts from which an experiment is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from runtumble.engine.buffers import Array
from runtumble.engine.method import Method
from runtumble.engine.plan import Keep
from runtumble.engine.result import Result, Status
from runtumble.lab.papers.published import Published
from runtumble.lab.problem import Problem
from runtumble.lab.solvers import named_solver, run_method

# What one run gives, and the same for many runs: an array under each name.
Record: TypeAlias = Mapping[str, float]
Sample: TypeAlias = Mapping[str, Array]


@dataclass(frozen=True, eq=False)
class Trial:
    """Seeded runs of one solver on one problem, in the problem's own coordinates unless `options` rescale.

    `runs` is the full count, and `quick` the count for a quick look, which 0 leaves out.
    """

    solver: str
    problem: Problem
    options: Mapping[str, object] = field(default_factory=dict)
    _: KW_ONLY
    runs: int
    quick: int
    max_evals: int | None = None
    target: float | None = None

    def method(self) -> Method:
        return named_solver(self.solver, **{"rescale": False, **self.options})

    def run(self, seed: int, keep: Keep = "improvements") -> Result:
        """One of the runs. With ``keep="all"`` it is the same run, and its history has every point."""
        return run_method(
            self.method(), self.problem, max_evals=self.max_evals, target=self.target, keep=keep, rng=seed
        )

    def record(self, seed: int) -> Record:
        result = self.run(seed)
        return {
            "fun": result.fun,
            "nfev": result.nfev,
            "moves": len(result.history) - 1,
            "stopped": result.status != Status.BUDGET,
        }


@dataclass(frozen=True, eq=False)
class Simulation:
    """Seeded runs of anything else. `record` takes a seed; `quick_record` may stand in for a quick look.

    `needs` names a solver without which it cannot run.
    """

    record: Callable[[int], Record]
    _: KW_ONLY
    runs: int
    quick: int
    quick_record: Callable[[int], Record] | None = None
    needs: str | None = None


Source: TypeAlias = Trial | Simulation


def seeds(source: Source, quick: bool, seed: int) -> range:
    """Spaced by the full count, so that two seeds share no run, and a quick look starts a full one."""
    first = seed * source.runs
    return range(first, first + (max(source.quick, 1) if quick else source.runs))


@dataclass(frozen=True)
class Measured:
    """A figure from our runs. `value` is NaN if none of them gave one."""

    value: float
    sd: float | None = None
    unit: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Claim:
    """One line of a report: `measure` takes a `Sample` of each source. With nothing published, no verdict."""

    label: str
    published: Published | None
    measure: Callable[..., Measured]
    sources: Sequence[Source]


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    claims: Sequence[Claim]
    note: str = ""

    @property
    def sources(self) -> list[Source]:
        return list(dict.fromkeys(source for claim in self.claims for source in claim.sources))

    def trial(self, label: str) -> Trial:
        """The first trial behind the claim with this label."""
        for claim in self.claims:
            if claim.label == label and isinstance(claim.sources[0], Trial):
                return claim.sources[0]
        raise KeyError(f"{self.name} has no trial labelled {label!r}.")
