"""Finding a column by its heading."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence

# As in `width [mm]`, `width (mm)` and `width / mm`. `x[0]` is a name, and `v(out)` most likely one.
_UNIT = re.compile(r" ?\[(?!\d+])[^][]*]$| \([^()]*\)$| / ?\S+$")
_UNIT_IN_PARENTHESES = re.compile(r"\([^()]*\)$")


def _spelt(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _folded(text: str) -> str:
    return _spelt(text).casefold().replace(" ", "_")


# How a heading and a name are compared, from the strictest way to the loosest.
_FORMS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (_spelt, _spelt),
    (lambda heading: _spelt(_UNIT.sub("", heading)), _spelt),
    (_folded, _folded),
    (lambda heading: _folded(_UNIT.sub("", heading)), _folded),
    (lambda heading: _folded(_UNIT_IN_PARENTHESES.sub("", heading)), _folded),
)


def columns_headed(name: str, headings: Sequence[str], others: Collection[str] = ()) -> list[int]:
    """The columns that `name` fits best: exactly, or else but for a unit or for case.

    A heading that is exactly one of the `others` belongs to that name, as `T` does beside `t`.
    """
    taken = set(others) - {name}
    free = [
        (at, heading)
        for at, heading in enumerate(headings)
        if heading and (heading == name or _UNIT.sub("", heading) not in taken)
    ]
    for of_heading, of_name in _FORMS:
        wanted = of_name(name)
        if found := [at for at, heading in free if of_heading(heading) == wanted]:
            return found
    return []


def count_named(names: Collection[str], headings: Sequence[str]) -> int:
    """How many of `names` are among the headings, in any form."""
    wanted = set(map(_folded, names))
    return len(wanted.intersection(form(each) for each in headings for form, _ in _FORMS[2:]))


def with_units_joined(words: Sequence[str]) -> list[str]:
    """The headings in a line that was split at spaces, where `width [mm]` is one."""
    headings: list[str] = []
    for word in words:
        if headings and word.startswith(("[", "(")):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def listed(headings: Sequence[str], most: int = 20) -> str:
    """Headings, for a message."""
    shown = [each[:40] for each in headings if each]
    return ", ".join(shown[:most]) + ", ..." * (len(shown) > most)
