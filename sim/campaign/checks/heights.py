"""Safety rule 11: between its stops a drone flies high enough, and a drawn delivery still drops."""

import math
from collections.abc import Iterator

from mavlink_bridge.protocol.framing import mavlink
from sim.campaign.record import DroneLog, Finding, Record
from sim.campaign.scenario import ALT_M, DROP_ALT_M, Spot, spot_of
from sim.truth import Fix

_TRACKING_M = 1.0  # both firmwares take a height for reached within about this
_SLOPE_TRACKING_M = 3.0  # over hills, where a cut corner also changes the ground below
_STRAIGHT_ABOVE_M = 12.0  # PX4 starts down at its acceptance radius of 10 m


def check_heights(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        for crash in log.vehicle.truth.crashes:
            yield Finding(
                crash.time_s, "ground", f"drone {log.system_id} hit it at {spot_of(crash)}"
            )
        yield from _stays_high(record, log)
    yield from _drops_are_made(record)


def _stays_high(record: Record, log: DroneLog) -> Iterator[Finding]:
    scenario, vehicle = record.scenario, log.vehicle
    least_m, most_m = ALT_M - _TRACKING_M, math.inf
    if scenario.hills:
        least_m = scenario.settings["terrain"]["clearance_m"] - _SLOPE_TRACKING_M
        most_m = scenario.settings["terrain"].get("max_height_m", most_m) + _SLOPE_TRACKING_M
    pads = [(0, 0), *(spot_of(position) for position, _ in vehicle.truth.landings)]
    low_stops = [request.spot for request in record.requests if request.drops or request.is_low]
    for fix in vehicle.track(1.0):
        height_m = _above_ground_m(record, log, fix)
        if not least_m <= height_m <= most_m and not _is_above(fix, [*pads, *low_stops]):
            text = f"drone {log.system_id} was {height_m:.1f} m above the ground at {spot_of(fix)}"
            yield Finding(fix.time_s, "rule 11", text)
            return


def _above_ground_m(record: Record, log: DroneLog, fix: Fix) -> float:
    if hills := record.scenario.hills:
        return log.vehicle.setup.elevation_m + fix.alt_m - hills.elevation_m(fix.lat, fix.lon)
    return fix.alt_m


def _is_above(fix: Fix, spots: list[Spot]) -> bool:
    here = spot_of(fix)
    return any(math.dist(here, spot) < _STRAIGHT_ABOVE_M for spot in spots)


def _drops_are_made(record: Record) -> Iterator[Finding]:
    """The gripper opens only low over a delivery, and did at each that was called visited."""
    due = [request.spot for request in record.requests if request.drops]
    actions = (action for log in record.logs for action in log.vehicle.truth.actions)
    drops = [a.position for a in actions if due and a.item.command == mavlink.MAV_CMD_DO_GRIPPER]
    for drop in drops:
        if drop.alt_m > DROP_ALT_M + _TRACKING_M or not _is_above(drop, due):
            text = f"a parcel was dropped from {drop.alt_m:.1f} m at {spot_of(drop)}"
            yield Finding(drop.time_s, "rule 11", text)
    for published in record.stop_events("visited"):
        for spot in published.spots:
            if spot in due and not any(_is_above(drop, [spot]) for drop in drops):
                yield Finding(published.time_s, "rule 6", f"{spot} counts as visited, with no drop")
