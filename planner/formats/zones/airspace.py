"""What a zone says beside its outline: its floor and ceiling, its hours and its kind."""

import re
from typing import NamedTuple

from msgspec import Struct

from planner.formats.zones.hours import ALWAYS, Period
from planner.mission.conditions import Datum

FOOT_M = 0.3048
# Files write such a number for "no ceiling".
_UNLIMITED_M = 30_000.0
_GROUND = "AGL|A?GND|A?SFC|GROUND|SURFACE"
_LEVEL = re.compile(
    rf"(-?\d{{1,6}}(?:[.,]\d{{1,2}})?) ?(FT|FEET|F|M)?\.? ?(?:({_GROUND})|(A?MSL|ASL|ALT|STD|QNH))?"
)


class Level(NamedTuple):
    metres: float
    above: Datum


class Restriction(Struct, frozen=True):
    """`labels` are its identifiers and kinds, by any of which an operator may lift it.

    An `official` one is redrawn if it crosses itself or has holes, since its user cannot mend it.
    Once lifted, it still blocks above `lifted_floor`. `doubt` says what was read cautiously.
    """

    floor: Level | None = None
    ceiling: Level | None = None
    periods: tuple[Period, ...] = ALWAYS
    labels: tuple[str, ...] = ()
    restricts: bool = True
    official: bool = False
    lifted_floor: Level | None = None
    doubt: str = ""

    def bounds(self) -> tuple[Level | None, Level | None]:
        """The floor and the ceiling, without those that are no limit or make no sense."""
        floor, ceiling = self.floor, self.ceiling
        if ceiling and not 0 < ceiling.metres < _UNLIMITED_M:
            ceiling = None
        if floor and ceiling and floor.above == ceiling.above and floor.metres >= ceiling.metres:
            return None, None
        return floor if floor and floor.metres > 0 else None, ceiling


def level_in(text: str, *, needs_unit: bool = False) -> Level | None:
    """A level as charts write it, such as `GND`, `FL95` or `1500 ft AGL`; or else None.

    A bare number is feet above the sea. A flight level is taken in the standard atmosphere.
    """
    text = " ".join(text[:60].upper().split())
    if re.fullmatch(_GROUND, text):
        return Level(0.0, "ground")
    if text.startswith("UNL"):
        return Level(_UNLIMITED_M, "sea")
    if flight_level := re.fullmatch(r"FL ?(\d{1,3})( STD)?", text):
        return Level(round(100 * FOOT_M * int(flight_level[1]), 3), "sea")
    match = _LEVEL.fullmatch(text)
    if not match or (needs_unit and not (match[2] and (match[3] or match[4]))):
        return None
    metres = float(match[1].replace(",", ".")) * (1.0 if match[2] == "M" else FOOT_M)
    return Level(round(metres, 3), "ground" if match[3] else "sea")
