"""A whole problem: running it, and evaluating one point of it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from runtumble.engine.checks import unknown
from runtumble.engine.region import Region
from runtumble.engine.result import Result
from runtumble.engine.rules import Rules
from runtumble.engine.scaling import Scaling
from runtumble.engine.space import Space, by_label
from runtumble.engine.variables import Real
from runtumble.evaluation.simulator import Folders, Simulator
from runtumble.problem.derived import only_active
from runtumble.problem.earlier import rescored
from runtumble.problem.manual.section import BY_HAND, Manual
from runtumble.problem.objective import Objective
from runtumble.problem.settings import choose_method
from runtumble.problem.variables import Variables

#: A run stops if this many evaluations of a model fail before any works.
GIVES_UP_AFTER = 10


@dataclass(frozen=True)
class Problem:
    """A checked problem. Only `run` and `evaluate` are public.

    `settings` holds the keys of `[run]` that were given.
    """

    name: str
    variables: Variables
    objective: Objective
    settings: dict[str, Any] = field(default_factory=dict)
    timeout: float | None = None
    warnings: tuple[str, ...] = ()
    path: Path | None = None

    def __repr__(self) -> str:
        return f"<problem {self.name} in {', '.join(self.variables.bounds)}>"

    def run(self, **options: Any) -> Result:
        """Optimise it. The options are `minimize`'s, or keys of `[run]`, and override that section.

        It keeps a journal, and beside it the simulator's best and failed folders, if either gives `journal`.
        """
        self.refuse_manual()
        for name in sorted(
            options.keys() & {"fun", "bounds", "args", "constraints", "integrality", "vectorized"}
        ):
            raise TypeError(f"run takes no {name}: the problem file says what the problem is.")
        if "seed" in options and "rng" in options:
            raise TypeError("Give seed or rng, not both.")
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=2)
        keys = {"seed", "options", "constraint_tol", *["method"] * isinstance(options.get("method"), str)}
        problem = self.with_settings({key: options.pop(key) for key in keys & options.keys()})
        journal = options.pop("journal", self.settings.get("journal"))
        if journal is True:
            journal = self.path and self.path.with_suffix(".journal")
        journal = Path(journal).absolute() if journal else None
        if options.get("prior") is not None:
            options["prior"] = rescored(problem, options["prior"])
        folders = problem.folders(journal)
        problem = problem.prepared(folders, gives_up=True)
        result = problem.solve(**options, journal=journal)
        for warning in folders.precedents().warnings():
            warnings.warn(warning, stacklevel=2)
        folders.tidy()
        return result

    def evaluate(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Run the model once, and give its outputs and the derived values. A failure raises its cause.

        The point gives each variable that is not fixed. It is rounded as in a run, and must keep `require`.
        """
        space, goal = self.space, self.objective.goal
        if not isinstance(point := by_label("the point", point, space.names), Mapping):
            raise TypeError(f"evaluate needs a dict with a value for each of {', '.join(space.labels)}.")
        for name in sorted(map(str, point.keys() - set(space.labels))):
            raise ValueError(unknown("variable", name, space.labels))
        try:
            values = self._as_evaluated(point)
        except (TypeError, ValueError) as error:
            raise type(error)(
                str(error).replace("x0", "The point", 1).replace(" in The", " in the")
            ) from None
        if broken := goal.rules.broken(values):
            raise ValueError(f"The point breaks {' and '.join(broken)}, under `require`.")
        outputs = self.objective.outputs(values)
        known = goal.derived.extend({**outputs, **values})
        return outputs | only_active({name: known[name] for name in goal.derived.formulas})

    def refuse_manual(self) -> None:
        if isinstance(self.objective.model, Manual):
            raise ValueError(BY_HAND)

    @property
    def space(self) -> Space:
        bounds = self.variables.bounds
        return Space(tuple(bounds.values()), tuple(bounds)).with_grids(self.objective.grids)

    @property
    def seen_by_model(self) -> frozenset[str]:
        """The variables that the outputs can depend on: those sent, directly or in a derived value."""
        return frozenset(
            self.objective.goal.derived.behind(self.objective.sent) & self.variables.bounds.keys()
        )

    @property
    def maximize(self) -> bool:
        return self.objective.goal.maximize

    def start_point(self) -> dict[str, Any]:
        """The start point as it is evaluated: rounded to what a simulator's placeholders can send."""
        return self._as_evaluated(self.unrounded_start())

    def unrounded_start(self) -> dict[str, Any]:
        """If the middle of the ranges breaks `require`, a point that keeps it and has the given starts."""
        start, rules = self.variables.start_point(), self.objective.goal.rules
        if not rules.rules or not rules.broken(self._as_evaluated(start)):
            return start
        space, given = self.space, self.variables.starts
        row = space.read_start(start)
        assert row is not None
        pinned = [
            Real(value, value) if name in given else each
            for name, each, value in zip(space.labels, space.variables, row.tolist(), strict=True)
        ]
        scaling = Scaling(replace(space, variables=tuple(pinned)), row, True)
        region = Region(Rules.of(rules.constraints, space), scaling, None)
        if region.is_empty:
            broken = " and ".join(rules.broken(space.present(region.centre)))
            where = "with the `start` values that are given" if given else "within the ranges"
            raise ValueError(f"no point was found {where} that keeps {broken}")
        return space.by_name(region.centre) | given

    def _as_evaluated(self, point: Mapping[str, Any]) -> dict[str, Any]:
        space = self.space
        row = space.read_start(point)
        assert row is not None
        return dict(space.present(space.canonical(row)))

    def solve(self, **arguments: Any) -> Result:
        """Call the entry point for its kind of goal, with these arguments in place of its own."""
        from runtumble.fitting import least_squares
        from runtumble.optimize import maximize, minimize
        from runtumble.tradeoff import pareto

        arguments = self.arguments() | arguments
        if (directions := self.objective.goal.directions) is not None:
            return pareto(**arguments, maximize=directions.maximize)
        if (loss := self.objective.goal.loss) is None:
            return (maximize if self.maximize else minimize)(**arguments)
        own = {"loss": loss.rho, "f_scale": loss.f_scale, "absolute_sigma": loss.absolute_sigma}
        return least_squares(arguments.pop("fun"), **own | arguments)

    def arguments(self) -> dict[str, Any]:
        """Give the arguments of `minimize`, or of `maximize` if `self.maximize`, but for the journal."""
        settings = {key: value for key, value in self.settings.items() if key != "journal"}
        method = choose_method(settings.pop("method", None), settings.pop("options", {}))
        return {
            "fun": self.objective,
            "bounds": self.variables.bounds,
            "x0": self.unrounded_start() if self.variables.starts else None,
            "constraints": self.objective.goal.rules.constraints,
            "method": method,
            "rng": settings.pop("seed", None),
            "on_error": "skip",
            **({"timeout": self.timeout} if self.timeout else {}),
            **settings,
        }

    def folders(self, journal: Path | None) -> Folders:
        """Where the simulator runs: beside the journal, cleared if that is new. With none, none is kept."""
        if journal is None or not isinstance(self.objective.model, Simulator):
            return Folders()
        folders = Folders(folders_root(journal))
        if not journal.exists():
            folders.clear()
        return folders

    def prepared(self, folders: Folders, *, gives_up: bool) -> Self:
        """The same problem, to run in these folders, and perhaps to stop if its model never works."""
        model = self.objective.model
        return self.with_objective(
            model=replace(model, folders=folders) if isinstance(model, Simulator) else model,
            gives_up_after=GIVES_UP_AFTER if gives_up and model is not None else None,
        )

    def with_objective(self, **changes: Any) -> Self:
        return replace(self, objective=replace(self.objective, **changes))

    def with_settings(self, given: dict[str, Any]) -> Self:
        """Override the file's settings. A method's options do not pass to another method."""
        settings = {**self.settings, **given}
        same_method = (
            choose_method(self.settings.get("method"), {}).name
            == choose_method(settings.get("method"), {}).name
        )
        settings["options"] = {
            **(self.settings.get("options", {}) if same_method else {}),
            **given.get("options", {}),
        }
        choose_method(settings.get("method"), settings["options"])
        return replace(
            self, settings=settings, objective=self.objective.within(settings.get("constraint_tol"))
        )


def folders_root(journal: Path) -> Path:
    """Name the place for a run's folders after its journal, which only one run can have at a time."""
    return journal.absolute().with_name(f"{journal.name.removesuffix('.journal')}.runs")
