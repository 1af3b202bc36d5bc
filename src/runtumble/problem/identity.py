"""How the parts of a problem file differ from those that a journal has."""

from collections.abc import Iterator, Mapping

from runtumble.problem.expressions.spelling import same_formulas
from runtumble.problem.table import brief

OUTPUT = "output "
DATA = "the data file"
FIT_FORMULA = "fit."
_CONDITIONS = ("constraints", "require")


def is_formula_part(part: str) -> bool:
    return part in ("objective", *_CONDITIONS) or part.startswith(("derived ", FIT_FORMULA))


def is_model_part(part: str) -> bool:
    """Whether stored outputs depend on it."""
    return not (is_formula_part(part) or part.startswith((OUTPUT, DATA)))


def changes(stored: Mapping[str, str], today: Mapping[str, str]) -> Iterator[str]:
    for part in sorted(stored.keys() | today.keys()):
        there, here = stored.get(part, ""), today.get(part, "")
        if part in _CONDITIONS:
            if not same_formulas(there, here, conditions=True):
                yield from _changed_conditions(part, there, here)
        elif (part in stored) != (part in today):
            yield f"{part} is {'gone' if part in stored else 'new'}"
        elif is_formula_part(part) or part == "command":
            if not (there == here if part == "command" else same_formulas(there, here)):
                yield f"{part} has changed from {brief(there)} to {brief(here)}"
        elif there != here:
            yield f"{part} has changed"


def _changed_conditions(part: str, there: str, here: str) -> Iterator[str]:
    old, new = ([each.strip() for each in text.split(";") if each.strip()] for text in (there, here))
    gone, added = _not_in(old, new), _not_in(new, old)
    if len(gone) == len(added):
        yield from (
            f"{part} has changed from {brief(a)} to {brief(b)}" for a, b in zip(gone, added, strict=True)
        )
    else:
        yield from (f"{part} has lost {brief(each)}" for each in gone)
        yield from (f"{part} has gained {brief(each)}" for each in added)
    if not gone and not added:
        yield f"{part} has changed its order"


def _not_in(texts: list[str], others: list[str]) -> list[str]:
    mine, theirs = ([each for each in a if each not in set(b)] for a, b in ((texts, others), (others, texts)))
    return [
        each for each in mine if not any(same_formulas(each, other, conditions=True) for other in theirs[:50])
    ]
