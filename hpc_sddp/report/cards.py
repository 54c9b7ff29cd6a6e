"""What a report is made of. A card describes one run; those of several runs are joined by their titles."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


class Chart(NamedTuple):
    """The reader picks one of `choices`. Each maps the names of its curves to their values along `x`."""

    kind: Literal["fan", "area", "bars", "ranking", "convergence"]  # Each has its function in report.js.
    title: str
    caption: str
    unit: str
    x: Sequence[object]
    choices: Mapping[str, Mapping[str, object]]
    if_zero: str = ""  # Said in place of a plot of nothing but zeros.


class Listing(NamedTuple):
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1  # How many columns hold text, before those of numbers.


class Headline(NamedTuple):
    title: str
    value: str
    detail: str
    warning: bool = False


Card = Chart | Listing


def amount(value: float) -> str:
    """To four figures or so, in words that need no key."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.{4 if abs(value) < 1e4 * size else 7}g} {word}"
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{round(value, 9) + 0.0:.4g}"


def percent(share: float) -> str:
    return "< 0.1%" if 0 < share < 0.0005 else f"{round(share, 3) + 0.0:.1%}".replace(".0%", "%")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_words(name: str) -> str:
    return name.replace("_", " ").capitalize().replace("Co2", "CO₂")
