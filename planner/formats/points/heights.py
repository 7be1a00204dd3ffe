"""Which of a point file's heights are flown, and what they are measured from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mavlink_bridge.items import Frame
from planner.errors import InputError
from planner.formats.document import DEFAULT_ALT_M, ReadOptions
from planner.formats.points import headings
from planner.formats.points.point import Point
from planner.formats.text import listed, quoted
from planner.mission.model import FRAME_ABOVE

_DATUM_NAMES: Mapping[int, str] = {
    Frame.HOME: "home",
    Frame.TERRAIN: "the ground",
    Frame.SEA_LEVEL: "the sea",
}
# Heights that all exceed this were measured from the sea, whatever their column is called.
_SURELY_ELEVATION_M = 500.0
_USUAL_CEILING_M = 122.0
# An altitude that someone chose is mostly a multiple of this, and a measured one is not.
_ROUND_M = 5.0
_NEAR_THE_TOP_M = 2.0
_SETTLE = "--alt sets another; --heights use flies the file's"


class HeightColumns(NamedTuple):
    """The headings of the altitude and the structure's height, and whether `--columns` chose."""

    alt: str = ""
    structure: str = ""
    chose: bool = False


class Heights:
    """`flown` holds each point's altitude and frame, and `given` whether that was the file's.

    `on_own_ground` says that some are an elevation and a height above it, added up.
    """

    def __init__(
        self,
        points: Sequence[Point],
        ids: Sequence[str],
        columns: HeightColumns,
        options: ReadOptions,
    ) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.on_own_ground = False
        self._columns, self._options = columns, options
        self._default = options.alt_m or DEFAULT_ALT_M, FRAME_ABOVE[options.above or "home"]
        own = self._own_heights(points, ids)
        if options.above == "sea" and options.alt_m is None and None in own:
            raise InputError(
                "some points have no altitude; with --above sea, give them one by --alt"
            )
        self.given = [height is not None for height in own]
        self.flown = [height or self._default for height in own]
        self._warn_of_structures(points, ids)

    @property
    def _usual(self) -> str:
        return f"{self._default[0]:g} m above {_DATUM_NAMES[self._default[1]]}"

    def _own_heights(
        self, points: Sequence[Point], ids: Sequence[str]
    ) -> list[tuple[float, int] | None]:
        none: list[tuple[float, int] | None] = [None] * len(points)
        if self._options.heights == "ignore":
            self.notes.append(f"every stop is flown at {self._usual}, as --heights ignore asks")
            return none
        bare = headings.is_bare_height(self._columns.structure)
        from_ground = headings.is_above_ground(self._columns.alt)
        own = [self._own_height(point, bare, from_ground) for point in points]
        usable = [height for height in own if height]
        if self._are_elevations(points, usable) or (
            not usable and any(p.elevation for p in points) and not bare
        ):
            self.warnings.append(
                "the heights look like elevations, not flight altitudes: every stop is flown at "
                f"{self._usual} ({_SETTLE})"
            )
            return none
        if not usable and bare and any(point.structure_m for point in points):
            self.warnings.append(
                f"{quoted(self._columns.structure)} may be the height of what stands there: every "
                f"stop is flown at {self._usual} ({_SETTLE})"
            )
        elif not usable and not any(point.alt for point in points):
            self.notes.append(f"no altitudes given: every stop is flown at {self._usual} (--alt)")
        else:
            self._describe(own, ids)
        return own

    def _own_height(self, point: Point, bare: bool, from_ground: bool) -> tuple[float, int] | None:
        options, height = self._options, point.alt
        above, asked = point.above or options.above, options.heights == "use"
        if height is None and asked and bare and point.structure_m:
            height, from_ground = point.structure_m, point.elevation is not None
        if height is None:
            is_meant = point.above == "sea" or (above == "sea" and options.alt_m is None)
            height = point.elevation if asked or is_meant else None
        elif (
            point.elevation is not None
            and height > 0
            and (above == "ground" or (from_ground and not above))
        ):
            self.on_own_ground = True
            return round(point.elevation + height, 6), Frame.SEA_LEVEL
        if not height or (height < 0 and above != "sea"):
            return None
        return height, FRAME_ABOVE[
            above or ("ground" if from_ground and options.has_terrain else "home")
        ]

    def _are_elevations(self, points: Sequence[Point], usable: Sequence[tuple[float, int]]) -> bool:
        """Whether a column called an altitude seems to hold the ground's."""
        columns, options = self._columns, self._options
        stated = options.above == "sea" or any(point.above for point in points)
        if not usable or options.heights == "use" or stated or self.on_own_ground:
            return False
        metres = [height for height, _ in usable]
        if min(metres) > _SURELY_ELEVATION_M:
            return True
        if columns.chose or not columns.alt or headings.is_above_ground(columns.alt):
            return False
        step_m = _ROUND_M * headings.scale_of(columns.alt, "alt")
        chosen = sum(abs(it / step_m - round(it / step_m)) < 1e-6 for it in metres)
        measured = 2 * chosen <= len(metres) and len(set(metres)) > 1
        high = min(metres) > _USUAL_CEILING_M
        if headings.may_be_the_ground(columns.alt):
            return measured or (high and len(set(metres)) > 1)
        return measured and high and not headings.is_flight_height(columns.alt)

    def _describe(self, own: Sequence[tuple[float, int] | None], ids: Sequence[str]) -> None:
        if missing := [id for id, height in zip(ids, own, strict=True) if not height]:
            self.warnings.append(
                f"no altitude above 0 for {listed(missing)}: flown at {self._usual} (--alt)"
            )
        usable = [height for height in own if height]
        highest_m = max((alt for alt, frame in usable if frame == Frame.HOME), default=0.0)
        if highest_m > _USUAL_CEILING_M:
            self.warnings.append(
                f"altitudes reach {highest_m:g} m above home; if they are measured from the sea, "
                "use --above sea, or --heights ignore"
            )
        datums = " or ".join(dict.fromkeys(_DATUM_NAMES[frame] for _, frame in usable)) or "home"
        if self.on_own_ground:
            datums = "the ground elevation that it gives, which is taken as above the sea"
        self.notes.append(f"the file's altitudes are taken as metres above {datums}")
        if self._options.above == "sea" and not self._columns.alt and usable:
            self.warnings.append(
                "its elevations are flown (--above sea); if they are the ground's, give --alt"
            )

    def _warn_of_structures(self, points: Sequence[Point], ids: Sequence[str]) -> None:
        """The ground under a structure is taken as level with home, unless the file gives it."""
        struck = []
        for point, id, (alt, frame) in zip(points, ids, self.flown, strict=True):
            over_m = alt - (point.elevation or 0.0) if frame == Frame.SEA_LEVEL else alt
            if point.structure_m and point.structure_m + _NEAR_THE_TOP_M > over_m:
                struck.append((point.structure_m, round(over_m, 1), id))
        if struck:
            top_m, over_m, _ = max(struck)
            self.warnings.append(
                f"the structures in {quoted(self._columns.structure)} reach {top_m:g} m, "
                f"{'above' if top_m > over_m else 'as high as'} the {over_m:g} m flown, so the "
                f"route leads into {listed([id for _, _, id in struck], 3)}; give a higher --alt"
            )
        if headings.is_hub_height(self._columns.structure):
            self.notes.append("a turbine's blades rise far above its hub, and are not allowed for")
