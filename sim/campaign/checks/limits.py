"""Safety rule 10: no flight breaches the vehicle's fence, or lasts until its failsafe acts."""

import math
from collections.abc import Iterator
from itertools import pairwise

from sim.campaign.record import DroneLog, Finding, Record
from sim.campaign.scenario import Spot, Stop

_PLANNED_FOR = ("battery", "flight time")
_MARGIN_M = 15.0  # the firmware's margin, and room for a turn
_HEIGHT_MARGIN_M = 3.0


def check_limits(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        for position, fence in log.vehicle.truth.breaches:
            yield Finding(
                position.time_s, "rule 10", f"drone {log.system_id} breached a fence: {fence}"
            )
        for time_s, cause in log.vehicle.truth.failsafes:
            if cause in _PLANNED_FOR:
                yield Finding(time_s, "rule 10", f"drone {log.system_id} met its {cause} failsafe")


def is_fenced_off(record: Record, log: DroneLog, spot: Spot) -> bool:
    """Whether a stop is beyond the fence that is on at the end, or too near its edge to fly."""
    if not (log.fences and (fence := log.fences[-1].fence).on):
        return False
    stop = next((stop for stop in record.scenario.stops if stop.spot == spot), Stop(spot))
    edges = pairwise([*fence.keep_in, *fence.keep_in[:1]])
    return (
        0 < fence.range_m < math.dist(spot, log.vehicle.airframe.home[:2]) + _MARGIN_M
        or 0 < fence.height_m < stop.alt_m + _HEIGHT_MARGIN_M
        or any(_to_the_right_m(spot, *edge) < _MARGIN_M for edge in edges)
        or (
            bool(fence.keep_out)
            and math.dist(spot, fence.keep_out[:2]) < fence.keep_out[2] + _MARGIN_M
        )
    )


def _to_the_right_m(spot: Spot, start: Spot, end: Spot) -> float:
    """A keep-in polygon is convex and clockwise, so its inside is to the right of every edge."""
    north, east = end[0] - start[0], end[1] - start[1]
    return ((spot[1] - start[1]) * north - (spot[0] - start[0]) * east) / math.hypot(north, east)
