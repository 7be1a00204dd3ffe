"""The report's map and battery chart, as SVG."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np
import shapely

from planner.costs.geometry.geodesy import Floats, Plane
from planner.flight_report.history import History, LatLon
from planner.flight_report.outcomes import StopOutcome, planned_flight
from planner.formats.text import printable
from planner.report.picture import DRONE_COLOURS
from planner.report.text import distance

_WIDTH, _MAP_HEIGHT, _CHART_HEIGHT, _EDGE = 960, 620, 220, 44
_MOST_LABELS = 60


def colour_of(history: History, system_id: int) -> str:
    ids = sorted({sortie.system_id for sortie in history.sorties})
    return DRONE_COLOURS[ids.index(system_id) % len(DRONE_COLOURS)]


def text(value: object) -> str:
    return escape(printable(str(value)))


class _Frame:
    """Fits some places into the map, north up."""

    def __init__(self, places: Sequence[LatLon]) -> None:
        self._plane = Plane(*places[0])
        xy = self._plane.project(*np.array(places).T)
        self._middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
        room = np.array([_WIDTH, _MAP_HEIGHT]) - 2 * _EDGE
        self.pixels_a_metre = float((room / np.maximum(np.ptp(xy, axis=0), 50.0)).min())

    def pixels(self, places: Sequence[LatLon]) -> Floats:
        xy = self._plane.project(*np.array(places).reshape(-1, 2).T) - self._middle
        return (xy * [1, -1] * self.pixels_a_metre + [_WIDTH / 2, _MAP_HEIGHT / 2]).clip(-1e6, 1e6)


def map_svg(history: History, stops: Sequence[StopOutcome]) -> str:
    tracks = [[fix[1:3] for fix in sortie.fixes] for sortie in history.sorties]
    flights = filter(None, (planned_flight(history, sortie) for sortie in history.sorties))
    plans = [[(point.lat, point.lon) for point in flight.path] for flight in flights]
    outlines = [area.polygon for area in history.areas.values()]
    shown = [place for line in (*tracks, *plans, *outlines) for place in line]
    # A stop that was refused may lie far away, and must not shrink the flight to a dot.
    shown += [stop.place for stop in stops if stop.visited_s is not None or not shown]
    if not shown:
        return "<p>The log holds no position.</p>"
    frame = _Frame(shown)
    parts = [*_ground(history, frame)]
    parts += [f'<path class="planned" d="{_path(frame.pixels(plan))}"/>' for plan in plans]
    for sortie, track in zip(history.sorties, tracks, strict=True):
        colour, pixels = colour_of(history, sortie.system_id), frame.pixels(track)
        parts.append(f'<path class="flown" stroke="{colour}" d="{_path(pixels)}"/>')
        parts.append(_circle("base", pixels[0], 9))
    return _svg(
        _MAP_HEIGHT,
        "The flown and the planned routes",
        [*parts, *_stops(stops, frame), *_scale(frame)],
    )


def battery_svg(history: History) -> str:
    sorties = [sortie for sortie in history.sorties if sortie.battery]
    if not sorties:
        return "<p>No vehicle reported its battery in flight.</p>"
    series = [np.array([(history.elapsed_s(t) / 60, p) for t, p in s.battery]) for s in sorties]
    first, last = min(each[0, 0] for each in series), max(each[-1, 0] for each in series)
    scale = np.array([(_WIDTH - 2 * _EDGE) / max(last - first, 0.1), (_EDGE - _CHART_HEIGHT) / 100])
    origin = np.array([_EDGE, _CHART_HEIGHT - 0.7 * _EDGE]) - [first * scale[0], 0]
    parts = []
    for percent in range(0, 101, 25):
        y = origin[1] + percent * scale[1]
        parts.append(f'<path class="grid" d="M{_EDGE} {y:.1f}H{_WIDTH - _EDGE}"/>')
        parts.append(f'<text x="{_EDGE - 6}" y="{y + 4:.1f}" text-anchor="end">{percent}%</text>')
    step = _round_below(max(last - first, 0.1) / 5)
    for minute in np.arange(math.ceil(first / step), last / step) * step:
        x = origin[0] + minute * scale[0]
        parts.append(
            f'<text x="{x:.1f}" y="{_CHART_HEIGHT - 10}" text-anchor="middle">{minute:g} min</text>'
        )
    for sortie, points in zip(sorties, series, strict=True):
        colour = colour_of(history, sortie.system_id)
        parts.append(
            f'<path class="flown" stroke="{colour}" d="{_path(origin + points * scale)}"/>'
        )
    return _svg(_CHART_HEIGHT, "Battery against time", parts)


def _ground(history: History, frame: _Frame) -> Iterator[str]:
    for area in history.areas.values():
        rings = "".join(_path(frame.pixels(ring)) + "Z" for ring in (area.polygon, *area.holes))
        yield f'<path class="area" d="{rings}"><title>{text(area.id)}</title></path>'
    for zone in history.zones:
        kind, title = "fence" if zone.keep_in else "zone", f"<title>{text(zone.id)}</title>"
        pixels = frame.pixels([zone.center] if zone.center else zone.polygon)
        radius = zone.radius_m * frame.pixels_a_metre
        is_before = (pixels.max(axis=0) + radius < 0).any()
        if is_before or (pixels.min(axis=0) - radius > [_WIDTH, _MAP_HEIGHT]).any():
            continue
        if zone.center:
            yield _circle(kind, pixels[0], radius, title)
        else:
            yield f'<path class="{kind}" d="{_path(pixels)}Z">{title}</path>'


def _stops(stops: Sequence[StopOutcome], frame: _Frame) -> Iterator[str]:
    is_few = len(stops) <= _MOST_LABELS
    for stop, (x, y) in zip(stops, frame.pixels([stop.place for stop in stops]), strict=True):
        kind = "unvisited" if stop.visited_s is None else "visited"
        title = f"<title>{text(stop.name)}: {text(stop.state)}</title>"
        yield _circle(kind, (x, y), 4 if is_few else 2, title)
        if is_few:
            yield f'<text x="{x + 7:.1f}" y="{y - 5:.1f}">{text(stop.name[:24])}</text>'


def _scale(frame: _Frame) -> Iterator[str]:
    length_m, y = _round_below(_WIDTH / 5 / frame.pixels_a_metre), _MAP_HEIGHT - 16
    width = length_m * frame.pixels_a_metre
    yield f'<path class="scale" d="M16 {y}h{width:.1f}"/>'
    yield f'<text x="{width + 22:.1f}" y="{y + 4}">{distance(length_m)}</text>'
    yield f'<text x="{_WIDTH - 16}" y="24" text-anchor="end">N ↑</text>'


def _round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return max(step * decade for step in (1, 2, 5) if step * decade <= value * (1 + 1e-9))


def _path(pixels: Floats) -> str:
    if len(pixels) > 2:
        pixels = shapely.get_coordinates(shapely.LineString(pixels).simplify(0.2))
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in pixels)


def _circle(kind: str, centre: Iterable[float], radius: float, title: str = "") -> str:
    x, y = centre
    return f'<circle class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}">{title}</circle>'


def _svg(height: int, label: str, parts: Iterable[str]) -> str:
    opening = f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{label}">'
    return "\n".join([opening, *parts, "</svg>"])
