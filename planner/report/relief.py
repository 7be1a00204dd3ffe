"""The terrain in a picture: shaded relief under the map, and a profile of each flight below it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import WGS84, Spot
from planner.costs.vertical.relief import Relief
from planner.costs.vertical.soundings import Soundings

_PIXELS = 400
_PROFILE_INCHES = 2.1
_GROUND_COLOUR = "#c9b89a"
_MOST_PROFILES = 12


class FlightProfile(NamedTuple):
    """A flight over its drone's `relief`. `stops` are the indices in its path of its stops."""

    drone: int
    relief: Relief
    soundings: Soundings
    stops: Sequence[int]


def draw_relief(axes: Any, origin: Spot, relief: Relief) -> None:
    """Fill the map's frame, which is in metres east and north of `origin`. A void stays white."""
    from matplotlib.colors import LightSource

    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    step_m = max(east - west, north - south) / _PIXELS
    x, y = np.meshgrid(np.arange(west, east, step_m), np.arange(north, south, -step_m))
    zero = np.zeros_like(x)
    bearings = np.degrees(np.arctan2(x, y))
    lon, lat, _ = WGS84.fwd(zero + origin.lon, zero + origin.lat, bearings, np.hypot(x, y))
    heights_m = relief.terrain.heights_m(lat, lon)
    if np.isnan(heights_m).all() or min(heights_m.shape) < 2:
        return
    filled_m = np.nan_to_num(heights_m, nan=float(np.nanmean(heights_m)))
    shade = LightSource(315, 45).hillshade(filled_m, dx=step_m, dy=step_m)
    shade[np.isnan(heights_m)] = np.nan
    frame = west, east, south, north
    axes.imshow(shade, cmap="gray", vmin=-0.9, vmax=1.0, extent=frame, zorder=-2)
    if np.ptp(filled_m) > 1:
        lines = axes.contour(x, y, heights_m, 8, colors="#8a6d3b", linewidths=0.4, zorder=-1)
        axes.clabel(lines, fmt="%d", fontsize=6)
    axes.set(xlim=(west, east), ylim=(south, north))


def draw_profile(map_axes: Any, flights: Sequence[FlightProfile], colours: Sequence[str]) -> None:
    """The flights one after another, in metres above the sea."""
    figure = map_axes.figure
    share = _PROFILE_INCHES / (figure.get_figheight() - 0.9)
    figure.set_figheight(figure.get_figheight() + _PROFILE_INCHES + 0.1)
    axes = map_axes.inset_axes((0.0, -1.05 * share, 1.0, share))
    map_axes.set_anchor("N")
    start_km, lowest_m = 0.0, np.inf
    for drone, relief, soundings, stops in flights[:_MOST_PROFILES]:
        km = start_km + soundings.along_m / 1000
        ground_m, height_m = soundings.ground_m + relief.home_m, soundings.height_m + relief.home_m
        lowest_m = min(lowest_m, np.fmin(ground_m, height_m).min())
        axes.fill_between(km, ground_m, -12_000, color=_GROUND_COLOUR, lw=0, label="ground")
        axes.plot(km, ground_m + relief.clearance_m, ":", c="#6b5630", lw=0.8, label="clearance")
        if relief.max_height_m < np.inf:
            axes.plot(km, ground_m + relief.max_height_m, "--", c="gray", lw=0.7, label="limit")
        axes.plot(km, height_m, color=colours[drone % len(colours)], lw=1.3)
        at = soundings.piece.searchsorted(stops, "right") - 1
        axes.scatter(km[at], height_m[at], s=9 if len(at) < 200 else 2, color="#222222", zorder=4)
        start_km = km[-1]
    highest_m = axes.dataLim.y1
    spare_m = 0.08 * (highest_m - lowest_m) + 1
    axes.set(xlim=(0, max(start_km, 0.01)), ylim=(lowest_m - spare_m, highest_m + spare_m))
    axes.xaxis.set_major_formatter("{x:g} km")
    axes.set_ylabel("m above the sea", fontsize=8)
    axes.tick_params(labelsize=8)
    handles, names = axes.get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))
    axes.legend(legend.values(), legend, fontsize=7, ncols=3, frameon=False, loc="best")
