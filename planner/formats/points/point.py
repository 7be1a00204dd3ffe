"""A point as a file gives it, before its name and its height are settled."""

from msgspec import Struct

from planner.actions import Action
from planner.mission.conditions import Datum


class Point(Struct, gc=False):
    """One row, pin or vertex. `where` locates it in the file, for messages.

    It is at 0, 0 if it has no position. `elevation` is a height that the format measures from the
    sea or lays on the ground, and `structure_m` the height of what stands there. The heading and
    the pitch are for its photos. `after` is a name.
    """

    where: str
    lat: float
    lon: float
    name: str = ""
    alt: float | None = None
    above: Datum | None = None
    elevation: float | None = None
    structure_m: float | None = None
    hold_s: float = 0.0
    priority: float = 1.0
    urgent: bool = False
    deadline_s: float | None = None
    earliest_s: float | None = None
    deliver_kg: float = 0.0
    collect_kg: float = 0.0
    after: str = ""
    actions: tuple[Action, ...] | None = None
    heading_deg: float | None = None
    pitch_deg: float | None = None

    @property
    def placed(self) -> bool:
        return bool(self.lat or self.lon)
