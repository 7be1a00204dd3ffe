"""Litchi's CSV: a row a waypoint, with its actions and the settings of the leg that leaves."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from msgspec.structs import replace

from mavlink_bridge.items import Frame, MissionItem
from mavlink_bridge.path import Manoeuvre
from planner.costs.geometry.geodesy import bearing_deg, distance_m
from planner.errors import InputError
from planner.formats.document import DEFAULT_ALT_M, Document, ReadOptions
from planner.formats.missions.camera_flight import (
    CameraFlight,
    camera_flight,
    require_heights_above_home,
)
from planner.formats.missions.camera_waypoints import (
    CameraAction,
    CameraMission,
    CameraWaypoint,
    camera_document,
    settings_to_repeat,
)
from planner.formats.points.headings import meaning, scale_of
from planner.formats.points.point import Point
from planner.formats.points.stops import stop_ids
from planner.formats.text import as_cell, quoted
from planner.formats.text.quantities import checked, decimal, plain_number
from planner.mission.assemble import WAY_HOME
from planner.mission.model import Stop

# By `actiontype`. A wait is in milliseconds.
_KINDS = ("wait", "photo", "start video", "stop video", "turn", "tilt")
_ACTION_SLOTS = 15
_MOST_WAYPOINTS = 99
_LONGEST_WAIT_S = 32.0
_TOP_SPEED_M_S = 15.0
_FOCUS_POI, _INTERPOLATE = 1, 2
_HEADINGS = (
    *("latitude", "longitude", "altitude(m)", "heading(deg)", "curvesize(m)", "rotationdir"),
    *("gimbalmode", "gimbalpitchangle"),
    *(f"action{part}{k}" for k in range(1, _ACTION_SLOTS + 1) for part in ("type", "param")),
    *("altitudemode", "speed(m/s)", "poi_latitude", "poi_longitude", "poi_altitude(m)"),
    *("poi_altitudemode", "photo_timeinterval", "photo_distinterval"),
)
_SPEEDS_M_S = {"km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048}


class LitchiSource(CameraMission, frozen=True):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def _key(heading: str) -> str:
    """A heading without its unit."""
    role = found.role if (found := meaning(heading)) else None
    names = {"lat": "latitude", "lon": "longitude", "alt": "altitude"}
    return names.get(role or "", heading.lower().partition("(")[0].strip())


def _scale(heading: str) -> float:
    """The size of a column's unit in metres, or in metres a second."""
    if _key(heading) == "speed":
        return next((size for unit, size in _SPEEDS_M_S.items() if unit in heading.lower()), 1.0)
    return scale_of(heading, "alt")


def is_litchi(headings: Sequence[str]) -> bool:
    keys = set(map(_key, headings))
    return {"actiontype1", "actionparam1"} <= keys or {"curvesize", "gimbalmode"} <= keys


def read(
    headings: Sequence[str], rows: Sequence[tuple[Point, Sequence[str]]], options: ReadOptions
) -> Document:
    """From a table's rows, each with the point that it has been read as."""
    keys = {*map(_key, _HEADINGS)} - {"latitude", "longitude", "altitude"}
    columns = [(k, _key(it), _scale(it)) for k, it in enumerate(headings) if _key(it) in keys]
    waypoints, curved = [], False
    for index, (point, cells) in enumerate(rows):
        try:
            values = {
                key: _number(cells[k], key) * scale
                for k, key, scale in columns
                if k < len(cells) and cells[k]
            }
            waypoints.append(_waypoint(point, values, index, options))
        except InputError as error:
            raise InputError(f"{point.where}: {error}") from None
        curved = curved or values.get("curvesize", 0) > 1
    source = LitchiSource(waypoints, ("curves",) * curved, headings, [cells for _, cells in rows])
    document = camera_document(source, None, replace(options, alt_m=None), WAY_HOME)
    # Columns of ours may have been added to Litchi's.
    points = [point for point, _ in rows]
    named = list(zip(stop_ids(points)[0], points, strict=True))
    stops = tuple(
        _named(stop, *named[stop.items[0].origin or 0]) for stop in document.mission.stops
    )
    document = replace(document, format="litchi", mission=replace(document.mission, steps=stops))
    return document.noting("Litchi's CSV holds no finish action: a return home is assumed")


def _named(stop: Stop, id: str, row: Point) -> Stop:
    return replace(stop, id=id, priority=row.priority, urgent=row.urgent, deadline_s=row.deadline_s)


def _number(cell: str, key: str) -> float:
    value = plain_number(cell)
    if value is None or not abs(value) < 1e7:
        raise InputError(f"{key} {quoted(cell)} is not a number")
    return value


def _waypoint(
    point: Point, values: Mapping[str, float], index: int, options: ReadOptions
) -> CameraWaypoint:
    alt = point.alt if options.heights != "ignore" else None
    above_ground = values.get("altitudemode") == 1 and options.heights == "auto"
    actions = [CameraAction("wait", point.hold_s)] if point.hold_s else []
    for slot in range(1, _ACTION_SLOTS + 1):
        kind, value = values.get(f"actiontype{slot}", -1), values.get(f"actionparam{slot}", 0.0)
        if kind not in range(-1, len(_KINDS)):
            raise InputError(f"actiontype{slot} is {kind:g}, but Litchi's go from -1 to 5")
        if kind > 0 or (kind == 0 and value > 0):
            actions.append(CameraAction(_KINDS[int(kind)], value if kind else value / 1000))
    poi = values.get("poi_latitude", 0.0), values.get("poi_longitude", 0.0)
    return CameraWaypoint(
        point.lat,
        point.lon,
        (options.alt_m or DEFAULT_ALT_M) if alt is None else alt,
        Frame.TERRAIN if above_ground else Frame.HOME,
        index,
        max(values.get("speed", 0.0), 0.0) or None,
        values.get("heading"),
        values.get("gimbalpitchangle", 0.0) if values.get("gimbalmode") == _INTERPOLATE else None,
        (*checked(*poi), values.get("poi_altitude", 0.0)) if any(poi) else None,
        max(values.get("photo_timeinterval", 0.0), 0.0),
        max(values.get("photo_distinterval", 0.0), 0.0),
        actions,
    )


def render(items: Sequence[MissionItem], document: Document) -> tuple[str, list[str]]:
    flight = camera_flight(items, document, "Litchi")
    require_heights_above_home(flight, document, "Litchi")
    source, waypoints = document.source, flight.waypoints
    own = source if isinstance(source, LitchiSource) else None
    headings = own.headings if own else _HEADINGS
    columns = [(_key(heading), _scale(heading)) for heading in headings]
    slots = sum(key.startswith("actiontype") for key, _ in columns)
    drawn = source.waypoints if isinstance(source, CameraMission) else []
    warnings = [*flight.warnings, *_app_settings(flight)]
    legs_m = [math.inf, *(distance_m(*ends) for ends in pairwise(waypoints)), math.inf]
    rows = [list(headings)]
    for index, repeats in enumerate(settings_to_repeat(drawn, waypoints)):
        waypoint = waypoints[index]
        actions = list(_slots([*repeats, *waypoint.actions]))
        if len(actions) > slots:
            warnings.append(
                f"waypoint {index + 1} keeps only {slots} of its {len(actions)} actions"
            )
        values = _values(waypoint, waypoints[min(index + 1, len(waypoints) - 1)], actions)
        cells = [
            decimal(round(values[key] / size, 9)) if key in values else "" for key, size in columns
        ]
        if own and waypoint.origin is not None:
            kept = [*own.rows[waypoint.origin], *[""] * len(cells)]
            changed = bool(repeats), _kept_curve_m(kept, columns), min(legs_m[index : index + 2])
            cells = [
                _kept_cell(key, size, old, new, *changed)
                for (key, size), old, new in zip(columns, kept, cells, strict=False)
            ]
        rows.append(cells)
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return output.getvalue(), warnings


def _kept_curve_m(cells: Sequence[str], columns: Sequence[tuple[str, float]]) -> float:
    sizes = zip(columns, cells, strict=False)
    return sum(
        (plain_number(cell) or 0) * size for (key, size), cell in sizes if key == "curvesize"
    )


def _kept_cell(
    key: str, size: float, old: str, new: str, new_actions: bool, curve_m: float, leg_m: float
) -> str:
    """A cell as it was read, unless the new order has changed what it must hold."""
    if key == "curvesize" and curve_m > leg_m / 2:
        return decimal(round(0.45 * leg_m / size, 2))  # Two curves must not overlap on a leg.
    if new_actions and key.startswith("action"):
        return new
    # Litchi reads only decimal points.
    return old.replace(",", ".") if plain_number(old) is not None else old or new


def _app_settings(flight: CameraFlight) -> Iterator[str]:
    finish = {Manoeuvre.RETURN: "RTH", Manoeuvre.TOUCHDOWN: "Land", None: "None"}[flight.ending]
    yield (
        f"Litchi's CSV holds no mission settings: in the app, choose the finish action {finish}, "
        "the cruising speed, and straight lines, without which it skips the actions"
    )
    if any((waypoint.speed_m_s or 0) > _TOP_SPEED_M_S for waypoint in flight.waypoints):
        yield f"speeds are held to Litchi's {_TOP_SPEED_M_S:g} m/s"
    if len(flight.waypoints) > _MOST_WAYPOINTS:
        yield f"it has {len(flight.waypoints):,} waypoints, and Litchi takes {_MOST_WAYPOINTS}"


def _slots(actions: Sequence[CameraAction]) -> Iterator[tuple[int, float]]:
    for kind, value, _ in actions:
        if kind == "wait":
            parts = math.ceil(min(value / _LONGEST_WAIT_S, 100))
            yield from [(0, round(1000 * value / parts))] * parts
        elif kind in _KINDS:
            yield _KINDS.index(kind), round(value % 360 if kind == "turn" else value)


def _values(
    waypoint: CameraWaypoint, after: CameraWaypoint, actions: Sequence[tuple[int, float]]
) -> dict[str, float]:
    poi = waypoint.point_of_interest
    heading_deg = waypoint.heading_deg
    if heading_deg is None:
        target = CameraWaypoint(*poi) if poi else after
        heading_deg = round(bearing_deg(waypoint, target))
    slots = [*actions, *[(-1, 0)] * _ACTION_SLOTS][:_ACTION_SLOTS]
    values = (
        *(waypoint.lat, waypoint.lon, round(waypoint.alt, 2), heading_deg % 360, 0, 0),
        _INTERPOLATE if waypoint.pitch_deg is not None else _FOCUS_POI if poi else 0,
        waypoint.pitch_deg or 0,
        *(value for slot in slots for value in slot),
        waypoint.frame == Frame.TERRAIN,
        min(waypoint.speed_m_s or 0, _TOP_SPEED_M_S),
        *(poi or (0, 0, 0)),
        *(0, waypoint.photo_every_s or -1, waypoint.photo_every_m or -1),
    )
    return dict(zip(_KEYS, values, strict=True))


_KEYS = [_key(heading) for heading in _HEADINGS]
