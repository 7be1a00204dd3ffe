"""Where each step is flown, how high, and how high the legs that we invent meet it."""

import math
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Frame
from planner.costs.endpoints import Endpoint
from planner.costs.geometry.geodesy import Spot
from planner.costs.vertical.airspace import LegAirspace
from planner.costs.vertical.relief import SAME_HEIGHT_M
from planner.mission import commands
from planner.mission.assemble import NEAR_ZERO_M
from planner.mission.model import Altitude, Barrier, Home, Mission, Stop
from planner.mission.state import speed_m_s, transit_state

EndpointsByStep = Mapping[str, tuple[Endpoint, ...]]


def endpoints_of(
    mission: Mission, home: Home, airspace: LegAirspace, *, hovers: bool = True
) -> dict[str, tuple[Endpoint, ...]]:
    """What each step flies through, by its id. Heights are above `home`.

    Only an aircraft that `hovers` can reach a stop from above.
    """
    plain_m_s = speed_m_s(transit_state(mission)) or 0.0
    stops = mission.stops
    heights_m = heights_above_home_m(stops, home, airspace)
    bare_m, drawn_m = airspace.least_m(stops), airspace.least_m(stops, are_drawn=True)
    endpoints: dict[str, tuple[Endpoint, ...]] = {}
    number = 0
    for step in mission.steps:
        speed = (speed_m_s(step.state) or 0.0) if step.items or step.state else plain_m_s
        if isinstance(step, Barrier):
            endpoints[step.id] = _through(step, speed, home, airspace)
            continue
        alt, least_m = heights_m[number], (bare_m if step.seq is None else drawn_m)[number]
        place = Endpoint(step.lat, step.lon, alt, speed)
        if hovers and (step.leg_rise_m or least_m > alt):
            place = raised_to(place, max(least_m, min(alt + step.leg_rise_m, airspace.ceiling_m)))
        endpoints[step.id] = (place,)
        number += 1
    return endpoints


def height_of_m(altitude: Altitude | None, at: Spot, home: Home, airspace: LegAirspace) -> float:
    """A drawn altitude at a place, above home and under the fence's ceiling. None is -inf."""
    if altitude is None:
        return -math.inf
    ground_m = airspace.ground_m(at.lat, at.lon) if altitude[1] == Frame.TERRAIN else 0.0
    return min(commands.height_m(*altitude, home) + ground_m, airspace.ceiling_m)


def raised_to(place: Endpoint, height_m: float) -> Endpoint:
    rise_m = height_m - place.alt
    return place._replace(rise_m=rise_m) if rise_m > max(place.rise_m, SAME_HEIGHT_M) else place


def above_home(stop: Stop, height_m: float) -> Stop:
    """A bare point at this height above home, with any waypoints among its actions."""
    items = tuple(
        replace(item, alt=height_m, frame=Frame.HOME) if commands.is_stop(item) else item
        for item in stop.items
    )
    return replace(stop, alt=height_m, frame=int(Frame.HOME), items=items)


def heights_above_home_m(stops: Sequence[Stop], home: Home, airspace: LegAirspace) -> list[float]:
    heights_m = [
        stop.alt if stop.frame == Frame.HOME else commands.height_m(stop.alt, stop.frame, home)
        for stop in stops
    ]
    if (relief := airspace.relief) is None:
        return heights_m
    grounds_m = relief.ground_m([stop.lat for stop in stops], [stop.lon for stop in stops]).tolist()
    for number, (stop, ground_m) in enumerate(zip(stops, grounds_m, strict=True)):
        if stop.frame == Frame.TERRAIN and not math.isnan(ground_m):
            heights_m[number] = stop.alt + ground_m
        elif stop.frame == Frame.SEA_LEVEL and stop.seq is None:
            heights_m[number] = stop.alt - relief.home_m
        if stop.frame != Frame.HOME and abs(heights_m[number]) < NEAR_ZERO_M:
            heights_m[number] = NEAR_ZERO_M
    return heights_m


def _through(
    barrier: Barrier, speed: float, home: Home, airspace: LegAirspace
) -> tuple[Endpoint, ...]:
    places = [Endpoint(p.lat, p.lon, p.alt, speed, True) for p in barrier.path]
    for at, altitude in ((0, barrier.arrival), (-1, barrier.departure)) if places else ():
        places[at] = raised_to(places[at], height_of_m(altitude, places[at], home, airspace))
    return tuple(places)
