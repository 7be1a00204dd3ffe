"""Names, distances, times, sections and tables, worded and laid out for a terminal."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import TextWrapper

from planner.formats.text import printable

_WRAPPER = TextWrapper(100, "  ", "    ", break_on_hyphens=False, break_long_words=False)


def distance(metres: float) -> str:
    return f"{metres:,.0f} m" if metres < 10_000 else f"{metres / 1000:,.1f} km"


def duration(seconds: float) -> str:
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60:02} min"
    return f"{minutes} min {rest_s:02} s" if minutes else f"{rest_s} s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most:,} more"


def section(heading: str, lines: Iterable[str]) -> Iterator[str]:
    if shown := [part for line in lines for part in _WRAPPER.wrap(printable(line))]:
        yield from ("", heading, *shown)


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The first column is set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        yield "  " + "   ".join([first.ljust(widths[0]), *cells]).rstrip()
