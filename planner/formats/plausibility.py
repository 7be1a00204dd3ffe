"""What to tell a user before planning: stray points, and shapes that a re-order would ruin."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from planner.costs.geometry.geodesy import Floats, geocentric
from planner.formats.text import listed
from planner.mission.model import Home, Stop

_STRAY_KM = 50.0
_STRAY_TIMES_SPREAD = 20.0
_WIDEST_KM = 300.0
_LONGEST_FLIGHT_KM = 500.0
_FEWEST_FOR_A_SHAPE = 8
_ENOUGH_FOR_A_SHAPE = 600
_GENTLE_TURN = math.radians(35)
_PARALLEL = math.radians(6)


def _vectors_km(lat: float | list[float], lon: float | list[float]) -> Floats:
    return geocentric(lat, lon).T / 1000


def strays(stops: Sequence[Stop], home: Home | None) -> list[str]:
    """Warnings about stops, or a home, absurdly far from the rest."""
    if not stops:
        return []
    vectors = _vectors_km([stop.lat for stop in stops], [stop.lon for stop in stops])
    centre = np.median(vectors, axis=0)
    distances = np.linalg.norm(vectors - centre, axis=1).tolist()
    limit_km = max(_STRAY_KM, _STRAY_TIMES_SPREAD * median(distances))
    warnings = []
    if far := [stop.id for stop, km in zip(stops, distances, strict=True) if km > limit_km]:
        warnings.append(
            f"far from the other stops (up to {max(distances):,.0f} km): {listed(far)}; "
            "look for a lost minus sign or a swapped pair"
        )
    elif (span_km := 2 * max(distances)) > _WIDEST_KM:
        coarse = all(round(it.lat, 2) == it.lat and round(it.lon, 2) == it.lon for it in stops)
        cause = (
            "the positions may be metres that were taken for degrees (--crs)"
            if coarse
            else "the file may cover a whole region, or be in metres and not degrees (--crs)"
        )
        warnings.append(f"the stops span about {span_km:,.0f} km, too far for a drone; {cause}")
    if home and (km := math.dist(_vectors_km(home.lat, home.lon), centre)) > limit_km:
        swapped = math.dist(_vectors_km(home.lon, home.lat), centre) <= limit_km
        advice = "latitude and longitude look swapped (--order)" if swapped else "check --home"
        warnings.append(f"home is over {km:,.0f} km from the stops; {advice}")
    return warnings


def too_long(flight_m: float) -> list[str]:
    """A warning for a flight on a battery of no known size."""
    warning = (
        f"one flight of {flight_m / 1000:,.0f} km is too long for most drones; if the positions "
        "are right, --endurance splits it into sorties"
    )
    return [warning] if flight_m > 1000 * _LONGEST_FLIGHT_KM else []


def drawn_shape(stops: Sequence[Stop]) -> str | None:
    """What the stops look like in the order given, if that order seems to be the point."""
    if len(stops) < _FEWEST_FOR_A_SHAPE:
        return None
    stops = stops[:_ENOUGH_FOR_A_SHAPE]
    places = {(round(stop.lat, 5), round(stop.lon, 5)) for stop in stops}
    levels = {(round(stop.lat, 5), round(stop.lon, 5), stop.alt) for stop in stops}
    if len(places) <= 0.6 * len(levels):
        return "one pattern at several altitudes"
    legs = [leg for leg in map(_leg, pairwise(stops)) if leg]
    if len(legs) < _FEWEST_FOR_A_SHAPE - 1:
        return None
    turns = [abs(cmath.phase(after / before)) for before, after in pairwise(legs)]
    square_turns = sum(abs(turn - math.pi / 2) < _PARALLEL for turn in turns)
    if _is_grid(legs) or square_turns > 0.6 * len(turns):
        return "a survey grid"
    return "a drawn path" if median(turns) < _GENTLE_TURN else None


def _leg(ends: tuple[Stop, Stop]) -> complex:
    """East and north, in degrees of latitude."""
    start, end = ends
    east = ((end.lon - start.lon + 180) % 360 - 180) * math.cos(math.radians(start.lat))
    return complex(east, end.lat - start.lat)


def _is_grid(legs: Sequence[complex]) -> bool:
    """Whether most of the length runs to and fro along one axis."""
    # Squaring doubles each heading, so that a leg and its reverse add up and do not cancel.
    axis = cmath.sqrt(sum(leg * leg / abs(leg) for leg in legs))
    if not axis:
        return False
    offsets = [(abs(cmath.phase(leg / axis)), abs(leg)) for leg in legs]
    out = sum(length for offset, length in offsets if offset < _PARALLEL)
    back = sum(length for offset, length in offsets if offset > math.pi - _PARALLEL)
    return out + back > 0.65 * sum(map(abs, legs)) and min(out, back) > 0.2 * (out + back)


def reorder_warning(shape: str | None) -> str | None:
    return (
        shape and f"the stops look like {shape}, which a re-order would break up; see --keep-order"
    )
