"""Which of a map's points, lines and polygons are meant as zones, and how far each reaches."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.maps.features import Feature, is_closed, name_of, rings_of
from planner.formats.points.headings import meaning, words_of
from planner.formats.text import listed
from planner.formats.text.quantities import METRES, amount, plain_number
from planner.formats.zones import geozones
from planner.formats.zones.outlines import Outline, flight_time, in_layer, zones_document

_LENGTHS = {**METRES, "nm": 1852.0, "nmi": 1852.0, "mi": 1609.344, "miles": 1609.344}
_RADIUS_WORDS = frozenset(
    {"radius", "radio", "rayon", "raggio", "raio", "straal", "buffer", "bufferzone"}
)
_UNIT_KEYS = ("radiusunit", "radiusunits", "radiusuom")
# No zone that an authority draws is this small, so such a bare number may be kilometres.
_LEAST_SURE_M = 15.0
_WIDEST_M = 1e6
_MOST_NAMESAKES = 20
_SPARE_DEG = 1e-4
_RESTRICTS = re.compile(
    r"no.?fly|nfz|keep.?out|restrict|prohibit|forbid|exclusion|danger|hazard|obstacle|radius|buffer"
    r"|sperr|verbot|interdi|forbud|vietat|禁飞|запрет",
    re.I,
)
_LABELS = re.compile(
    r".*id|index|order|seq|number|drone|sortie|(marker|stroke|fill|icon).*|.*colou?r"
)
_HOW = "give it a radius_m property, or name its radius with --zone-radius METRES or PROPERTY"


def zones_from(features: Sequence[Feature], options: ReadOptions) -> Document:
    """Polygons, closed lines, and points and lines with a radius. Plain markers are left out."""
    chosen = [it for it in features if in_layer(options.zone_layer, it.name, *it.layers)]
    reader = _ShapeReader(chosen, options)
    outlines = [outline for feature in chosen if (outline := reader.outline(feature))]
    document = zones_document(outlines, options)
    if reader.markers:
        document = document.noting(f"taken as markers, and not zones: {listed(reader.markers, 3)}")
    if reader.small:
        document = document.warning(
            f"the radius of {listed(reader.small, 3)} has no unit and is taken as metres; "
            "--zone-radius 'PROPERTY km' says otherwise"
        )
    if reader.unplaced:
        document = document.warning(f"not avoided, having no geometry: {listed(reader.unplaced)}")
    return document


class _ShapeReader:
    """It lists by name the `markers`, the features with no geometry, and the `small` radii."""

    def __init__(self, features: Sequence[Feature], options: ReadOptions) -> None:
        self.markers: list[str] = []
        self.unplaced: list[str] = []
        self.small: list[str] = []
        self._options, self._at = options, flight_time(options)
        self._job = {_rounded((lat, lon)): name for lat, lon, name in options.job}
        self._areas: dict[str, list[Feature]] = {}
        self._boxes: dict[str, list[tuple[list[float], Mapping[str, Any]]]] = {}
        self._periods = 0
        for feature in features:
            if feature.kind == "area":
                self._areas.setdefault(name_of(feature), []).append(feature)

    def outline(self, feature: Feature) -> Outline | None:
        name, values = name_of(feature), geozones.folded(feature.properties)
        if not feature.parts:
            self.unplaced.append(name or feature.where)
            return None
        ring, *holes = rings_of(feature, self._options)
        outline = Outline(feature.where.partition(".geometry")[0], name, ring, holes, values)
        try:
            if feature.kind != "area" and not self._is_zone(feature, outline):
                self.markers.append(name or feature.where)
                return None
        except InputError as error:
            outline.fault = str(error)
        try:
            outline.airspace = geozones.airspace_of(values, self._at)
        except InputError as error:
            outline.fault = str(error)
        self._periods += len(outline.airspace.periods)
        limits.require_at_most(self._periods, limits.ZONES, "zones and periods")
        return outline

    def _is_zone(self, feature: Feature, outline: Outline) -> bool:
        """For a point or a line. Sets its radius, or says that it is a boundary."""
        is_own = self._is_the_jobs_own(outline)
        if is_closed(feature) and not (is_own and self._areas):
            outline.boundary = True
            return True
        outline.radius_m = self._radius_m(feature, outline)
        if outline.radius_m:
            return True
        is_point = feature.kind == "point"
        if is_own or (is_point and (not _seems_a_zone(feature) or self._marks_an_area(outline))):
            return False
        with suppress(InputError):
            outline.radius_m = _checked(amount(self._options.zone_radius or "", _LENGTHS))
            return True
        raise InputError(
            f"it is {'a point' if is_point else 'an open line'} with no radius; {_HOW}"
        )

    def _is_the_jobs_own(self, outline: Outline) -> bool:
        """Whether it is one of the job's stops, or a line through them."""
        stops = [self._job[at] for at in map(_rounded, set(outline.ring)) if at in self._job]
        if len(outline.ring) > 1:
            return len(stops) > 1
        return bool(stops) and (self._options.is_job_file or outline.name in stops)

    def _marks_an_area(self, outline: Outline) -> bool:
        """Publishers label a polygon with a point of the same name."""
        lat, lon = outline.ring[0]
        return any(
            south <= lat <= north
            and west <= lon <= east
            and (outline.name or values == outline.properties)
            for (south, west, north, east), values in self._namesakes(outline.name)
        )

    def _namesakes(self, name: str) -> list[tuple[list[float], Mapping[str, Any]]]:
        """The box and the properties of each polygon that has this name."""
        if name not in self._boxes:
            areas = self._areas.get(name, [])[:_MOST_NAMESAKES]
            rings = (np.array(rings_of(area, self._options)[0]) for area in areas)
            self._boxes[name] = [
                (
                    [*ring.min(axis=0) - _SPARE_DEG, *ring.max(axis=0) + _SPARE_DEG],
                    geozones.folded(area.properties),
                )
                for ring, area in zip(rings, areas, strict=True)
            ]
        return self._boxes[name]

    def _radius_m(self, feature: Feature, outline: Outline) -> float:
        """The radius that the feature states, or 0."""
        properties, values = feature.properties, outline.properties
        if isinstance(extent := values.get("extent"), dict):
            return _checked(amount(str(geozones.folded(extent).get("radius")), _LENGTHS))
        named, unit = _named_property(self._options.zone_radius, properties)
        keys = [named] if named else [key for key in properties if _is_radius(key)]
        radii_m = []
        for key in (key for key in keys if properties[key] not in (None, "")):
            text = str(properties[key]).strip()
            units = [
                unit,
                *reversed(words_of(key)),
                *(str(values.get(it)).lower() for it in _UNIT_KEYS),
            ]
            scale = next((_LENGTHS[word] for word in units if word in _LENGTHS), None)
            radii_m.append(
                amount(text, _LENGTHS, scale or 1.0, decimal_comma=_has_decimal_comma(text))
            )
            if scale is None and plain_number(text) is not None and radii_m[-1] < _LEAST_SURE_M:
                self.small.append(outline.name or outline.where)
        return _checked(max(radii_m)) if radii_m else 0.0


def _has_decimal_comma(text: str) -> bool:
    return bool(re.search(r",(\d{1,2}|\d{4,})(?!\d)|^0,", text))


def _named_property(asked: str | None, properties: Mapping[str, object]) -> tuple[str | None, str]:
    """The key that `--zone-radius` names, if the feature has it, and any unit after it."""
    whole = (asked or "").strip().casefold()
    start, _, unit = whole.rpartition(" ")
    for key in properties if whole else ():
        if key.casefold() == whole or (key.casefold() == start and unit in _LENGTHS):
            return key, unit
    return None, ""


def _checked(radius_m: float) -> float:
    if not 0 < radius_m <= _WIDEST_M:
        raise InputError("the radius must be above 0 m, and at most 1,000 km")
    return radius_m


@lru_cache(maxsize=1024)
def _is_radius(key: str) -> bool:
    """`radius`, `radius_km` or `Bufferzone`, but not `acceptance_radius` or `radius_unit`."""
    words = set(words_of(re.sub(r"(?i)^(radius|buffer)(k?m|nm|ft)$", r"\1 \2", key)))
    return bool(words & _RADIUS_WORDS) and words <= {
        *_RADIUS_WORDS,
        *_LENGTHS,
        "in",
        "zone",
        "circle",
    }


def _rounded(place: tuple[float, float]) -> tuple[float, float]:
    return round(place[0], 5), round(place[1], 5)


def _seems_a_zone(point: Feature) -> bool:
    """Whether a point says that it restricts, or has a number that may be its radius."""
    if any(_RESTRICTS.search(text[:200]) for text in (point.name, *point.layers)):
        return True
    return any(_hints_at_a_zone(key, value) for key, value in point.properties.items())


def _hints_at_a_zone(key: str, value: Any) -> bool:
    text = str(value)[:2000].strip()
    if value in (None, "") or _LABELS.fullmatch(key.lower()):
        return False
    if _RESTRICTS.search(f"{key} {text}") or geozones.kind_of({"type": text}):
        return True
    if key.lower() in ("risk", "floor_m", "ceiling_m", "keep_in", "starts", "ends"):
        return True
    with suppress(InputError):
        return not meaning(key) and amount(text, _LENGTHS, decimal_comma="," in text) > 0
    return False
