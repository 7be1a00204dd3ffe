"""An area of the job, and what has been searched of it."""

from msgspec import Struct

from planner.mission.area import Area

FlownTrack = tuple[tuple[float, float], ...]


class AreaSearch(Struct, frozen=True):
    """`tracks` were flown over the area. The lines that are left are among the job's entries.

    `lines` counts those laid so far, so that no id is used twice. Visits with a number below
    `visits_credited` are already allowed for in `tracks`.
    """

    area: Area
    tracks: tuple[FlownTrack, ...] = ()
    lines: int = 0
    visits_credited: int = 0
