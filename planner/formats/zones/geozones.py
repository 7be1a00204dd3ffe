"""A zone's properties: warmtour's own, those of EUROCAE's ED-269 and ED-318, and the FAA's.

Authorities also publish ED-269's fields as the properties of plain GeoJSON, so all are read alike.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats.points.columns import DATUMS
from planner.formats.text import quoted
from planner.formats.text.json_tree import as_number
from planner.formats.text.quantities import plain_number
from planner.formats.zones import hours
from planner.formats.zones.airspace import FOOT_M, Level, Restriction, level_in
from planner.mission.conditions import Datum

_FREE = "NO_RESTRICTION"
_KINDS = frozenset({"PROHIBITED", "REQ_AUTHORISATION", "CONDITIONAL", "USPACE", _FREE})
# The sea lies between these heights above the WGS84 ellipsoid, all over the world.
_GEOID_LOW_M, _GEOID_HIGH_M = -107.0, 86.0
_MOST_PERIODS = 1000
_MOST_DAILY_HOURS = 100
_Values = Mapping[str, Any]


def folded(properties: Mapping[str, object]) -> dict[str, Any]:
    """The properties that have a value, by their keys in lower case and without underscores."""
    given = ((key, value) for key, value in properties.items() if value not in (None, ""))
    return {key.lower().replace("_", ""): value for key, value in given}


def kind_of(values: _Values) -> str | None:
    """The restriction, as ED-269 spells it, if the properties are those of a geozone."""
    words = (str(values.get(key, ""))[:40].upper() for key in ("restriction", "type"))
    kinds = (re.sub(r"[ -]", "_", word.strip()).replace("IZATION", "ISATION") for word in words)
    return next((kind for kind in kinds if kind in _KINDS), None)


def airspace_of(values: _Values, at: datetime) -> Restriction:
    """From `folded` properties. An authority's field that cannot be read is no limit."""
    kind = kind_of(values)
    labels = (kind, kind and kind.replace("ISATION", "IZATION"), values.get("identifier"))
    floor, ceiling = _published_levels(values)
    airspace = Restriction(
        floor,
        ceiling,
        labels=tuple(str(label) for label in labels if label),
        restricts=kind != _FREE,
        official=kind is not None,
    )
    if "ceiling" in values and values.keys() & {"apt1faaid", "apt1icao", "mapeff"}:
        # A cell of the FAA's facility map: flight can be authorised up to this many feet.
        feet = _number(values["ceiling"]) or 0.0
        labels = ("REQ_AUTHORISATION", "REQ_AUTHORIZATION", values.get("apt1faaid"))
        names = tuple(str(label) for label in labels if label)
        return Restriction(labels=names, lifted_floor=Level(feet * FOOT_M, "ground"), official=True)
    try:
        airspace = replace(airspace, periods=tuple(_published_periods(values, at)))
    except InputError as error:
        airspace = replace(airspace, doubt=f"taken as always in force, since {error}")
    return _with_own(airspace, values)


def _with_own(airspace: Restriction, values: _Values) -> Restriction:
    if values.keys() & {"floorm", "ceilingm"}:
        floor = _own_level(values, "floorm", values.get("above", "ground"))
        ceiling_above = values.get("ceilingabove", values.get("above", "ground"))
        ceiling = _own_level(values, "ceilingm", ceiling_above)
        if floor and ceiling and floor.above == ceiling.above and floor.metres >= ceiling.metres:
            raise InputError("floor_m must be below ceiling_m")
        airspace = replace(airspace, floor=floor, ceiling=ceiling)
    if values.keys() & {"starts", "ends"}:
        bounds = (hours.moment(values.get(key), needs_offset=True) for key in ("starts", "ends"))
        airspace = replace(airspace, periods=(hours.checked_period(*bounds),))
    return airspace


def _own_level(values: _Values, key: str, above: object) -> Level | None:
    if key not in values:
        return None
    if (datum := DATUMS.get(str(above).strip().lower())) is None:
        raise InputError(f"above is {quoted(above)}; write home, ground or sea")
    return Level(as_number(values[key], f"{key[:-1]}_m"), datum)


def _number(value: object) -> float | None:
    number = plain_number(str(value)[:40])
    return number if number is not None and math.isfinite(number) else None


def _published_levels(values: _Values) -> Iterator[Level | None]:
    """The floor, then the ceiling. Where a unit or a reference is missing, the zone is larger."""
    layers = (values.get(key) for key in ("layer", "verticallayer"))
    layer = next((folded(it) for it in layers if isinstance(it, dict)), None)
    for side, chart_word, is_floor in (("lower", "floor", True), ("upper", "ceiling", False)):
        if layer is not None:
            value, reference = layer.get(side), layer.get(f"{side}reference")
            unit = layer.get("uom", "m")
        else:
            value, reference = values.get(f"{side}limit"), values.get(f"{side}verticalreference")
            unit = values.get("uomdimensions")
        if (number := _number(value)) is None or (layer is None and not (unit or reference)):
            texts = (value, values.get(side), values.get(chart_word))
            levels = (level_in(it, needs_unit=True) for it in texts if isinstance(it, str))
            yield next(filter(None, levels), None)
            continue
        sizes = {"m": 1.0, "ft": FOOT_M}
        metres = number * sizes.get(str(unit).strip().lower(), FOOT_M if is_floor else 1.0)
        yield _referred(metres, str(reference).strip().lower(), is_floor)


def _referred(metres: float, reference: str, is_floor: bool) -> Level:
    if reference == "wgs84" and metres:
        return Level(round(metres - (_GEOID_HIGH_M if is_floor else _GEOID_LOW_M), 3), "sea")
    cautious: Datum = "sea" if is_floor else "ground"
    return Level(round(metres, 3), DATUMS.get(reference, cautious))


def _records(value: Any) -> list[dict[str, Any]]:
    """A list of objects, which an export may have made into one object or into text."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise InputError(f"its hours are {quoted(value)}") from None
    records = value if isinstance(value, list) else [] if value is None else [value]
    if len(records) > _MOST_PERIODS or not all(isinstance(it, dict) for it in records):
        raise InputError("its hours are not a list of periods")
    return [folded(record) for record in records]


def _published_periods(values: _Values, at: datetime) -> Iterator[hours.Period]:
    records = _records(values.get("limitedapplicability", values.get("applicability")))
    entries = 0
    for record in records or [dict(values)]:
        if str(record.get("permanent")).upper() in ("YES", "TRUE"):
            yield from hours.ALWAYS
            continue
        starts = hours.moment(record.get("startdatetime"))
        dates = hours.checked_period(starts, hours.moment(record.get("enddatetime"), is_end=True))
        days = _records(record.get("schedule", record.get("dailyperiod"))) if records else []
        if (entries := entries + len(days)) > _MOST_DAILY_HOURS:
            raise InputError(f"its schedule has more than {_MOST_DAILY_HOURS} entries")
        yield from hours.scheduled(dates, [*{_daily(day) for day in days}], at)


def _daily(record: _Values) -> hours.DailyHours:
    days = record.get("day", [])
    days = days if isinstance(days, list) else str(days).split(",")
    if record.keys() & {"startevent", "endevent"}:
        # From sunrise or sunset: the whole of that day and the night after it, in any time zone.
        whole = hours.daily_hours(days, None, None)
        return whole._replace(start=-whole.end * 14 / 24, end=whole.end * 2)
    return hours.daily_hours(days, record.get("starttime"), record.get("endtime"))
