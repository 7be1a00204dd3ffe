"""The picture of a job: the route as given in blue, under the planned one in red."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from planner.costs.geometry.geodesy import WGS84, Spot
from planner.errors import InputError, OperationError
from planner.formats.text import printable
from planner.mission.conditions import Zone
from planner.mission.model import Home, Position, Stop
from planner.mission.names import has_name
from planner.report.relief import FlightProfile, draw_profile, draw_relief

IMAGE_TYPES = ("png", "svg", "pdf", "jpg", "jpeg")
GIVEN_COLOUR = "#4a86d9"
DRONE_COLOURS = (
    "#d62728", "#2a9d3f", "#8e44ad", "#f28e1c", "#00a3a3",
    "#8c564b", "#e055b0", "#333333", "#a3a300", "#003f7f",
)  # fmt: skip
_SORTIE_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)), (0, (5, 1.2, 1.2, 1.2)))
_MOST_LABELS = 40


_Projection = Callable[[Iterable[tuple[float, float]]], np.ndarray]


def check_image_path(path: Path) -> None:
    """Refuse now what could not be drawn after the work is done."""
    if path.suffix.lower().lstrip(".") not in IMAGE_TYPES:
        raise InputError(f"{path}: a picture's name must end in .png, .svg, .pdf or .jpg")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise OperationError("pictures need matplotlib: pip install 'warmtour[plot]'") from None


def draw_routes(
    path: Path,
    given: Sequence[Position],
    routes: Sequence[tuple[int, Sequence[Position]]],
    *,
    homes: Sequence[Home],
    zones: Sequence[Zone] = (),
    stops: Sequence[Stop] = (),
    skipped: Sequence[Stop] = (),
    title: str = "",
    label: str = "planned",
    profiles: Sequence[FlightProfile] = (),
    underlay: Callable[[Any, _Projection], None] | None = None,
) -> None:
    """Draw a map, north up. `routes` has a drone's number and its points for each sortie.

    `underlay` is given the axes and the projection, and draws what lies beneath the routes.
    """

    def project(pairs: Iterable[tuple[float, float]]) -> np.ndarray:
        return _east_north_m(homes[0], pairs)

    with _picture(path, title) as axes:
        flights = [(drone, project(_pairs(points))) for drone, points in routes]
        _draw_lines(axes, project(_pairs(given)), flights, label)
        _draw_places(axes, *(project(_pairs(places)) for places in (homes, stops, skipped)))
        _draw_names(axes, project, [*stops, *skipped])
        if underlay:
            underlay(axes, project)
        _frame(axes, least_width=20.0)
        _draw_zones(axes, project, zones)
        if profiles:
            draw_relief(axes, homes[0], profiles[0].relief)
            draw_profile(axes, profiles, DRONE_COLOURS)
        _draw_scale(axes, lambda m: f"{m / 1000:g} km" if m >= 1000 else f"{m:g} m")
        axes.text(0.98, 0.98, "N ↑", ha="right", va="top", fontsize=10, transform=axes.transAxes)


def draw_tours(path: Path, points: np.ndarray, routes: Sequence[Sequence[int]], title: str) -> None:
    """Draw closed routes from node 0 through points on a plane, over the nodes' own order."""
    left_out = sorted(set(range(1, len(points))).difference(*routes))
    with _picture(path, title) as axes:
        flights = [(drone, points[[0, *route, 0]]) for drone, route in enumerate(routes) if route]
        _draw_lines(axes, points[[*range(len(points)), 0]], flights, "planned")
        _draw_places(axes, points[:1], points, points[left_out])
        _frame(axes, least_width=1e-6)
        _draw_scale(axes, "{:g}".format)


@contextmanager
def _picture(path: Path, title: str) -> Iterator[Any]:
    """Axes to draw on, which then get their title and legend and are saved."""
    check_image_path(path)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 8), dpi=130, layout="constrained")
    axes = figure.subplots()
    yield axes
    axes.set_title(printable(title), parse_math=False, fontsize=11)
    handles, names = axes.get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format=path.suffix.lower().lstrip("."))
    try:
        path.write_bytes(image.getvalue())
    except OSError as error:
        raise OperationError(f"{path}: cannot be written: {error.strerror}") from None


def _pairs(places: Iterable[Spot]) -> list[tuple[float, float]]:
    return [(place.lat, place.lon) for place in places]


def _east_north_m(origin: Home, pairs: Iterable[tuple[float, float]]) -> np.ndarray:
    lat, lon = np.array(list(pairs), dtype=float).reshape(-1, 2).T
    zero = np.zeros_like(lat)
    bearing, _, distance = WGS84.inv(zero + origin.lon, zero + origin.lat, lon, lat)
    angle = np.radians(bearing)
    return np.column_stack([distance * np.sin(angle), distance * np.cos(angle)])


def _draw_lines(
    axes: Any, given: np.ndarray, routes: list[tuple[int, np.ndarray]], label: str
) -> None:
    if len(given):
        # A long random order would paint the whole map blue.
        alpha = min(0.5, max(0.04, 120 / len(given)))
        axes.plot(*given.T, color=GIVEN_COLOUR, lw=3.2 if len(given) < 60 else 0.9, alpha=alpha)
        axes.plot([], [], color=GIVEN_COLOUR, lw=2, alpha=0.5, label="as given")
    drones = [drone for drone, _ in routes]
    for index, (drone, points) in enumerate(routes):
        colour = DRONE_COLOURS[drone % len(DRONE_COLOURS)]
        dashes = _SORTIE_DASHES[drones[:index].count(drone) % len(_SORTIE_DASHES)]
        name = f"drone {drone}" if len(set(drones)) > 1 else label
        first = drone not in drones[:index]
        axes.plot(*points.T, color=colour, ls=dashes, lw=1.6, label=name if first else None)
        _draw_direction(axes, points, colour)


def _draw_direction(axes: Any, points: np.ndarray, colour: str) -> None:
    """Put an arrowhead on the longest leg of each third of a flight."""
    legs = np.diff(points, axis=0)
    lengths = np.hypot(*legs.T)
    for part in np.array_split(np.arange(len(legs)), 3):
        if len(part) and lengths[leg := part[lengths[part].argmax()]] > 0:
            middle = points[leg] + legs[leg] / 2
            arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 15, "lw": 0}
            axes.annotate("", middle + legs[leg] * 0.05, middle, arrowprops=arrow)


def _draw_places(axes: Any, homes: np.ndarray, stops: np.ndarray, skipped: np.ndarray) -> None:
    axes.scatter(*stops.T, s=14 if len(stops) < 200 else 2, color="#222222", zorder=4)
    if len(skipped):
        size = 55 if len(skipped) < 50 else 16
        axes.scatter(*skipped.T, s=size, marker="x", color="black", zorder=5, label="skipped")
    ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.8}
    axes.scatter(*homes.T, s=230, zorder=5, label="base", **ring)


def _draw_names(axes: Any, project: _Projection, stops: Sequence[Stop]) -> None:
    """Name a few points. An id that is only a position tells nothing that the map does not."""
    names = {(stop.lat, stop.lon): stop.id for stop in reversed(stops) if has_name(stop)}
    style = {"textcoords": "offset points", "fontsize": 7, "parse_math": False, "zorder": 6}
    if len(names) <= _MOST_LABELS:
        for name, point in zip(names.values(), project(names), strict=True):
            axes.annotate(printable(name)[:20], point, (4, 4), **style)


def _frame(axes: Any, least_width: float) -> None:
    """Fit the view to the job, so that a country's worth of zones does not shrink it."""
    box = axes.dataLim
    width = 1.14 * max(box.width, box.height * 9 / 7.3, least_width)
    height = 1.18 * max(box.height, width / 2.5)
    east, north = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
    axes.set_xlim(east - width / 2, east + width / 2)
    axes.set_ylim(north - height / 2, north + height / 2)
    axes.set(aspect="equal", xticks=[], yticks=[])
    axes.figure.set_figheight(8.8 * height / width + 0.9)


def _draw_zones(axes: Any, project: _Projection, zones: Sequence[Zone]) -> None:
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    for zone in zones:
        ring = project(_outline(zone))
        if (ring.max(axis=0) < (west, south)).any() or (ring.min(axis=0) > (east, north)).any():
            continue
        if zone.keep_in:
            axes.fill(*ring.T, fill=False, ec="#1b7a3a", ls="--", zorder=0, label="keep-in fence")
        elif zone.risk is None and zone.has_heights:
            axes.fill(
                *ring.T, fill=False, ec="#777777", hatch="/", zorder=0, label="at some heights"
            )
        elif zone.risk is None:
            axes.fill(*ring.T, fc="#d4d4d4", ec="#777777", zorder=0, label="no-fly zone")
        else:
            axes.fill(*ring.T, fc="#fdeab8", ec="#c99700", zorder=0, label="risk zone")


def _outline(zone: Zone) -> Iterable[tuple[float, float]]:
    if zone.center is None:
        return zone.polygon
    lat, lon = zone.center
    rim = [WGS84.fwd(lon, lat, bearing, zone.radius_m) for bearing in range(0, 360, 3)]
    return [(lat, lon) for lon, lat, _ in rim]


def _draw_scale(axes: Any, worded: Callable[[float], str]) -> None:
    west, east = axes.get_xlim()
    decade = 10 ** math.floor(math.log10((east - west) / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= (east - west) / 4)
    right = 0.02 + length / (east - west)
    axes.plot([0.02, right], [0.02, 0.02], color="black", lw=2.5, transform=axes.transAxes)
    axes.text(right + 0.01, 0.02, worded(length), va="center", size=9, transform=axes.transAxes)
