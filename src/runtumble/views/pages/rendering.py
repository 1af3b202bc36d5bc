"""Filling in templates. Every value is escaped, and every picture travels inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from datetime import datetime
from functools import cache
from typing import Any, Literal, NamedTuple

import jinja2
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import runtumble
from runtumble.common.wording import counted, plain_error, printable, shown

_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# Text stays text, so the browser finds a font for any script. The salt makes the same page each time.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "runtumble", "font.size": 10.5}
_LONGEST_ERROR = 6000


class Picture(NamedTuple):
    caption: str
    address: str


def picture(
    caption: str, draw: Callable[[Axes], object], height: float = 3.4, kind: Literal["svg", "png"] = "svg"
) -> Picture:
    """Draw without pyplot and without the user's Matplotlib settings. It is narrow enough for a phone."""
    content = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((4.8, height), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(content, format=kind, dpi=160, metadata={"Date": None})
    return Picture(caption, f"data:{_TYPES[kind]};base64,{base64.b64encode(content.getvalue()).decode()}")


def render(template: str, **content: Any) -> str:
    page = _environment().get_template(f"{template}.html.jinja")
    return printable(page.render(release=runtumble.__version__, **content))


def abridged(error: str) -> str:
    """The beginning of a long error says what happened, and its end usually says why."""
    cut, half = len(error) - _LONGEST_ERROR, _LONGEST_ERROR // 2
    return error if cut <= 0 else f"{error[:half]}\n[{counted(cut, 'character')} left out]\n{error[-half:]}"


def percent(share: float) -> str:
    """Only none and all read as 0 % and 100 %."""
    rounded = round(100 * share)
    return "< 1 %" if rounded == 0 < share else "> 99 %" if rounded == 100 and share < 1 else f"{rounded} %"


def duration(seconds: float) -> str:
    units = [
        ("days", 86_400, 2),
        ("h", 3600, 2),
        ("min", 60, 2),
        ("s", 1, 1),
        ("ms", 1e-3, 1),
        ("µs", 1e-6, 0),
    ]
    name, size = next((name, size) for name, size, least in units if max(seconds, 0) >= least * size)
    amount = max(seconds, 0) / size
    return f"{amount:.0f} {name}" if amount >= 10 else f"{amount:.2g} {name}"


def moment(unix_time: float) -> str:
    return f"{datetime.fromtimestamp(unix_time).astimezone():%Y-%m-%d %H:%M:%S %Z}"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (shown, abridged, plain_error, counted, percent, duration, moment)
    environment.filters.update({each.__name__: each for each in filters})
    return environment
