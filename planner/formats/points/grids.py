"""Positions that are not WGS84 degrees: MGRS, UTM, and any grid or datum that PROJ knows."""

import math
import re
from functools import cache, lru_cache
from typing import Any

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from planner.errors import InputError
from planner.formats.text import one_line, quoted

_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_MGRS = re.compile(r"(?:\d{1,2} ?[C-X]|[ABYZ]) ?[A-Z]{2} ?(\d{2,10}|\d{1,5} \d{1,5})", re.I)
_ZONE = r"(?:UTM ?|zone ?)*(\d{1,2})(?:\.0)? ?([C-X]|north|south)?"
_METRES = r"(\d{5,8}(?:[.,]\d+)?) ?m?"
_UTM = re.compile(rf"{_ZONE}[ ,;]+(?:E:? ?)?{_METRES} ?E?[ ,;]+(?:N:? ?)?{_METRES} ?N?", re.I)
_CODE = re.compile(r"(?:(EPSG|ESRI) ?:{0,2} ?)?(\d{4,6})", re.I)
# Grids are often used some way beyond the area that they were made for.
_BEYOND_AREA_DEG = 5.0
_ROUGH_M = 5.0


class Grid:
    """Turns a coordinate system's east and north into WGS84 latitude and longitude."""

    def __init__(self, definition: str) -> None:
        try:
            crs = CRS(definition).to_2d()
            self._transformer = Transformer.from_crs(crs, 4326, always_xy=True)
        except (ProjError, UnicodeError):
            raise InputError(
                f"{quoted(definition)} is no coordinate system that PROJ knows"
            ) from None
        if not (crs.is_projected or crs.is_geographic):
            raise InputError(f"{quoted(crs.name)} is neither a map grid nor degrees")
        self.name = one_line(crs.name[:80])
        self.is_projected = crs.is_projected
        self.north_first = crs.is_projected and crs.axis_info[0].direction == "north"
        self._area = crs.area_of_use

    def find(self, east: float, north: float) -> tuple[float, float] | None:
        """The position, or None if it lies far outside the area that the grid is for."""
        lon, lat = self._transformer.transform(east, north)
        if not (abs(lat) <= 90 and math.isfinite(lon)):
            return None
        if area := self._area:
            width = (area.east - area.west) % 360 or 360
            east_of_edge = (lon - area.west + _BEYOND_AREA_DEG) % 360
            tall = area.south - _BEYOND_AREA_DEG <= lat <= area.north + _BEYOND_AREA_DEG
            if not tall or east_of_edge > width + 2 * _BEYOND_AREA_DEG:
                return None
        return round(lat, 9), round((lon + 180) % 360 - 180, 9)

    def place(self, east: float, north: float) -> tuple[float, float]:
        if found := self.find(east, north):
            return found
        swapped = self.find(north, east) is not None
        advice = "east and north look swapped (--order)" if swapped else "check the grid (--crs)"
        raise InputError(f"{east:.10g}, {north:.10g} lies outside {self.name}; {advice}")

    def doubts(self) -> list[str]:
        """A warning if the last position came by a rough shift between datums."""
        try:
            used = self._transformer.get_last_used_operation()
        except ProjError:
            used = self._transformer
        if "ballpark" in used.description.lower():
            return [
                f"no shift from the datum of {self.name} is known: it may be 100 m out, or more"
            ]
        if used.accuracy > _ROUGH_M:
            return [f"positions from {self.name} are good to about {used.accuracy:g} m"]
        return []


@lru_cache(maxsize=128)
def named_grid(code: str) -> Grid:
    """The grid with a code such as `EPSG:2056`."""
    if not (match := _CODE.fullmatch(code.strip())):
        raise InputError(f"--crs: {quoted(code)} is no code of a grid; write it as in EPSG:25832")
    return Grid(f"{(match[1] or 'EPSG').upper()}:{match[2]}")


def is_reference(cell: str) -> bool:
    """Whether a cell holds a whole position in MGRS or UTM."""
    return len(cell) < 60 and bool(_MGRS.fullmatch(cell) or _UTM.fullmatch(cell))


def is_zone(cell: str) -> bool:
    return bool(re.fullmatch(_ZONE, cell[:30], re.I))


@cache
def _mgrs() -> Any:
    import mgrs

    return mgrs.MGRS()


class References:
    """Reads MGRS and UTM, which are taken as on WGS84. `warnings` collects what was in doubt."""

    def __init__(self) -> None:
        self.warnings: dict[str, None] = {}

    def place(self, cell: str) -> tuple[float, float]:
        if utm := _UTM.fullmatch(cell):
            east, north = (float(text.replace(",", ".")) for text in utm.group(3, 4))
            return self.utm(f"{utm[1]}{utm[2] or ''}", east, north)
        text = cell.replace(" ", "").upper()
        digits = len(text) - len(text.rstrip("0123456789"))
        halves = {len(part) for part in re.findall(r"\d+", re.split("[A-Za-z]", cell)[-1])}
        try:
            lat, lon = _mgrs().toLatLon(text)
        except Exception:  # The library raises several kinds for a reference that it cannot read.
            lat = lon = math.nan
        band = text.lstrip("0123456789")[0]
        if len(halves) > 1 or math.isnan(lat) or (band in _BANDS and not _in_band(lat, band)):
            raise InputError(
                f"{quoted(cell)} is no MGRS reference; look for a wrong letter or digit"
            )
        if (side_m := 10 ** (5 - digits // 2)) > 10:
            doubt = f"MGRS squares of {side_m:,} m are flown to at their south-west corner"
            self.warnings[doubt] = None
        return round(lat, 9), round(lon, 9)

    def utm(self, zone: str, east: float, north: float) -> tuple[float, float]:
        match = re.fullmatch(_ZONE, zone[:30], re.I)
        if not match or not 1 <= int(match[1]) <= 60:
            raise InputError(
                f"{quoted(zone)} is no UTM zone, as in 32T; or name the grid with --crs"
            )
        number, letter = int(match[1]), (match[2] or "").upper()
        northern, southern = (f"EPSG:{first + number}" for first in (32600, 32700))
        if not letter:
            raise InputError(
                f"UTM zone {number} has no hemisphere; give --crs {northern} for the north, or "
                f"{southern} for the south"
            )
        if not (1e5 <= east <= 9e5 and 0 <= north <= 1e7):
            raise InputError(
                f"{east:.10g}, {north:.10g} is no UTM easting and northing; are they swapped?"
            )
        is_south = letter == "SOUTH" or letter < "N"
        lat, lon = named_grid(southern if is_south else northern).place(east, north)
        if letter == "S" and not _in_band(lat, "S"):
            return named_grid(southern).place(east, north)
        if letter == "S":
            doubt = (
                f"{number}S is taken as the band from 32° to 40° north; if it means south of the "
                f"equator, give --crs {southern}"
            )
            self.warnings[doubt] = None
        elif len(letter) == 1 and letter != "N" and not _in_band(lat, letter):
            raise InputError(f"the northing {north:.10g} is not in UTM's band {letter}")
        return lat, lon


def _in_band(lat: float, band: str) -> bool:
    """With half a degree to spare, as a job near the edge may keep to one band's letter."""
    south = -80 + 8 * _BANDS.find(band)
    return band in _BANDS and south - 0.5 <= lat <= south + (12.5 if band == "X" else 8.5)
