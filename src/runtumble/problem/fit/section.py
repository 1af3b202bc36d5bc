"""Reading `[fit]`, and telling the columns in its formulas from the model's own names."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from runtumble.common.wording import counted
from runtumble.engine.fitting.loss import Loss
from runtumble.engine.variables import Choice
from runtumble.problem.derived import Derived
from runtumble.problem.expressions import CONSTANTS, Expression
from runtumble.problem.expressions.vocabulary import NAME
from runtumble.problem.fit.data import DataFile
from runtumble.problem.fit.residuals import DataSet, Fit, digest_of
from runtumble.problem.scope import Scope
from runtumble.problem.table import SECTIONS, Table, as_path, as_text, brief

MAX_DATA_SETS = 100
MAX_RESIDUALS = 100_000
_NEEDED = {"data": "measured.csv", "measured": "y", "model": "a * x + b"}
# The keys whose values are known before the model runs.
_OF_THE_DATA = ("measured", "x", "sigma")
# The name in a formula of a column whose heading is no name.
_WHOLE = "column"


def read_fit(document: Table, folder: Path, scope: Scope, derived: Derived) -> Fit:
    tables = _tables(document)
    for table in tables:
        table.allow(*SECTIONS["fit"])
    loss, fixed = _loss(tables), _fixed_values(scope, derived)
    sets, warnings, count = [], [], 0
    for table in tables:
        reader = _Reader(table, folder, scope, fixed)
        if (count := count + len(reader.file.lines)) > MAX_RESIDUALS:
            raise table.error("data", f"there are {count:,} rows in all, and the limit is {MAX_RESIDUALS:,}")
        sets.append(each := reader.data_set())
        with table.blame("model"):
            derived.check_always_active(each.model)
        warnings += reader.file.sheet.notes
        if len(empty := reader.file.lines[~each.kept]):
            warnings.append(
                f"Left out {counted(len(empty), 'row')} of {reader.file.label} with no measurement, "
                f"{'the first ' * (len(empty) > 1)}on line {empty[0]}."
            )
        if loss.absolute_sigma and "sigma" not in table:
            warnings.append(f"absolute_sigma is true, but {reader.file.label} has no sigma, so that is 1.")
    return Fit(tuple(sets), loss, tuple(warnings))


def _tables(document: Table) -> list[Table]:
    if not isinstance(items := document["fit"], list):
        return [document.table("fit")]
    if not items or not all(isinstance(each, dict) for each in items):
        raise document.error("fit", "write [fit] on a line of its own, or [[fit]] above each data set")
    if len(items) > MAX_DATA_SETS:
        raise document.error("fit", f"there are {len(items):,} data sets, and the limit is {MAX_DATA_SETS}")
    return [Table(each, f"fit[{number}]") for number, each in enumerate(items, 1)]


def _loss(tables: list[Table]) -> Loss:
    """There is one for the whole fit, which any data set may give."""
    loss, given = Loss(), dict[str, Any]()
    for table in tables:
        for key, field, read in (
            ("loss", "rho", table.text),
            ("f_scale", "f_scale", table.number),
            ("absolute_sigma", "absolute_sigma", table.flag),
        ):
            if key not in table:
                continue
            if given.setdefault(field, value := read(key)) != value:
                raise table.error(key, "it holds for all data sets, so give it once, or the same in each")
            with table.blame(key):
                loss = Loss(**given)
    return loss


def _fixed_values(scope: Scope, derived: Derived) -> dict[str, Any]:
    """The fixed variables, and what follows from them alone."""
    values = {
        name: each.choices[0] if isinstance(each, Choice) else each.low
        for name, each in scope.bounds.items()
        if each.low == each.high and not each.when
    }
    varying = scope.bounds.keys() - values.keys()
    names = [name for name in derived.inputs if varying.isdisjoint(derived.behind([name]))]
    return derived.extend(values, names)


class _Reader:
    """One data set. In `model` the problem's own names come first, and elsewhere the columns."""

    def __init__(self, table: Table, folder: Path, scope: Scope, fixed: Mapping[str, Any]) -> None:
        self.table, self.scope, self.fixed = table, scope, fixed
        self.own = {*scope.bounds, *scope.derived, *(scope.outputs or ())}
        for key, example in _NEEDED.items():
            if key not in table:
                raise table.error("", f'it needs {key}, as in {key} = "{example}"')
        self.texts = {key: self._text(key) for key in ("data", "model", *_OF_THE_DATA) if key in table}
        names = set()
        for key in self.texts.keys() - {"data"}:
            if key != "model" and re.search(r"[^\W\deE]", self.texts[key]):
                names.add(self.texts[key])
            with suppress(ValueError):
                names |= set(Expression(self.texts[key]).names) - (self.own if key == "model" else set())
        with table.blame("data"):
            self.file = DataFile(as_path(self.texts["data"], folder), self.texts["data"], names)

    def data_set(self) -> DataSet:
        table, file = self.table, self.file
        formulas = {key: self._of_the_data(key) for key in _OF_THE_DATA if key in table}
        places = {key: each[1] for key, each in formulas.items()}
        if not places["measured"]:
            raise table.error("measured", f"it must use a column of {file.label}")
        model, used = self._model(places)
        others = [at for each in (used, places.get("sigma", {})) for at in _in_order(each)]
        with table.blame("data"):
            # Half of a pair (x, measured) is no measurement.
            columns, kept = file.read([*places["measured"].values(), *places.get("x", {}).values()], others)
        values = {"sigma": np.ones(kept.sum())}
        for key, (formula, named) in formulas.items():
            with table.blame(key):
                value = formula.evaluate(
                    {**self.fixed, **{name: columns[at][kept] for name, at in named.items()}}
                )
                values[key] = np.broadcast_to(value, int(kept.sum())).copy()
                file.check(self.texts[key], values[key], kept, positive=key == "sigma")
        return DataSet(
            self.texts,
            model,
            kept,
            {name: columns[at] for name, at in used.items()},
            file.lines[kept],
            values.get("x"),
            values["measured"],
            values["sigma"],
            digest_of({at: columns[at] for at in (*_in_order(places["measured"]), *others)}, kept),
        )

    def _text(self, key: str) -> str:
        with self.table.blame(key):
            given = self.table[key]
            text = repr(given) if key == "sigma" and type(given) in (int, float) else as_text(given)
            return text if key == "data" else unicodedata.normalize("NFC", text).strip()

    def _parsed(self, key: str) -> Expression:
        try:
            return Expression(self.texts[key])
        except ValueError as error:
            raise self.table.error(key, f"in {brief(self.texts[key])}: {error}") from None

    def _of_the_data(self, key: str) -> tuple[Expression, dict[str, int]]:
        """A formula of columns and fixed values, and the place of each column. A heading is one too."""
        text, file, places = self.texts[key], self.file, {}
        with self.table.blame(key):
            if text in file.sheet.headings and text in file.sheet.names and not re.fullmatch(NAME, text):
                return Expression(_WHOLE), {_WHOLE: file.sheet.column(text)}
            formula = self._parsed(key)
            for name in formula.names:
                if (at := file.find(name, exactly=name in self.fixed or name in CONSTANTS)) is not None:
                    places[name] = at
                elif name in self.own and name not in self.fixed:
                    raise ValueError(
                        f"{name} changes during the fit, but {key} can use only the columns of "
                        f"{file.label} and fixed values. Put it in model"
                    )
                elif name not in self.fixed and name not in CONSTANTS:
                    raise ValueError(file.lacks(name))
        return formula, places

    def _model(self, places: Mapping[str, Mapping[str, int]]) -> tuple[Expression, dict[str, int]]:
        model, file, scope = self._parsed("model"), self.file, self.scope
        across, own, used = places.get("x", {}), set(self.own), {}
        if scope.outputs is None and len(places["measured"]) == 1:
            # A model that declares no outputs may well name its prediction after the measurement.
            own |= places["measured"].keys() - across.keys()
        with self.table.blame("model"):
            for name in model.names:
                if name in own and name in across:
                    raise ValueError(
                        f"{name} is a column of {file.label}, and a name in the problem too. Rename one"
                    )
                if name in own:
                    continue
                if (at := file.find(name, exactly=name in CONSTANTS)) is not None:
                    used[name] = at
                elif scope.outputs is not None and name not in CONSTANTS:
                    raise ValueError(f"{name} is no variable or output, and {file.lacks(name)}")
            if not set(model.names).difference(used, CONSTANTS.keys() - own):
                raise ValueError("it uses no variable or output, so there is nothing to fit")
            replace(
                scope,
                derived=(*scope.derived, *used),
                arrays=None if scope.arrays is None else {*scope.arrays, *used},
            ).check(model)
        return model, used


def _in_order(places: Mapping[str, int]) -> list[int]:
    return [places[name] for name in sorted(places)]
