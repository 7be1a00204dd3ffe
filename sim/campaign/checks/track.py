"""The track enters no zone that was known in time, and every landing keeps the reserve."""

import math
from collections.abc import Iterator
from itertools import pairwise

from planner.api.events import Alert, Upload
from sim.campaign.checks.allowances import Allowance
from sim.campaign.record import DroneLog, Finding, Record, Zone
from sim.campaign.scenario import RESERVE_PERCENT, spot_of

_TURN_AWAY_S = 5.0


def check_track(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        for zone in record.zones:
            yield from _keeps_out(record, log, zone)
        yield from _keeps_the_reserve(record, log)


def zone_entries_s(log: DroneLog, zone: Zone) -> list[float]:
    track = [fix for fix in log.vehicle.track() if zone.since_s <= fix.time_s < zone.until_s]
    inside = [(fix.time_s, math.dist(spot_of(fix), zone.centre) < zone.radius_m) for fix in track]
    return [now for (_, was_in), (now, is_in) in pairwise(inside) if is_in and not was_in]


def _keeps_out(record: Record, log: DroneLog, zone: Zone) -> Iterator[Finding]:
    for now in zone_entries_s(log, zone):
        text = f"drone {log.system_id} entered a zone {now - zone.since_s:.0f} s after it closed"
        if _is_returning_into(record, log, zone, now):
            yield Allowance.ZONE_ROUND_HOME.at(now, text)
        elif _avoidable_s(record, log, zone, now) + _TURN_AWAY_S < now:
            yield Finding(now, "zones", text)
        else:
            yield Allowance.ZONE_TOO_LATE.at(now, text)


def _is_returning_into(record: Record, log: DroneLog, zone: Zone, now: float) -> bool:
    """A drone that came down in a zone, and was launched from there, must return to it.

    That is its last entry: it visits no stop between it and the landing.
    """
    truth, stops = log.vehicle.truth, {request.spot for request in record.requests}
    pads = [position for position, _ in truth.landings if position.time_s < now][-1:]
    pads += [position for position, _ in truth.landings if position.time_s >= now][:1]
    if len(pads) < 2 or any(math.dist(spot_of(pad), zone.centre) >= zone.radius_m for pad in pads):
        return False
    return not any(
        now < v.time_s < pads[1].time_s and spot_of(v.item) in stops for v in truth.visits
    )


def _avoidable_s(record: Record, log: DroneLog, zone: Zone, entered_s: float) -> float:
    """When the daemon had had its chance to route round the zone, or said that it had done so."""
    piloted_s = (sample.time_s for sample in log.between(0, entered_s) if sample.piloted)
    since_s = max([zone.since_s, *piloted_s])
    alerts = (
        t for t in record.published if isinstance(t.event, Alert) and t.time_s >= zone.since_s
    )
    warned = any("zone came too late" in published.event.message for published in alerts)
    times_s = [record.chance_s(log, since_s)]
    for start, end in pairwise(record.uploads(log, "started", "confirmed")):
        assert isinstance(end.event, Upload)
        knew = start.time_s > since_s and end.event.revision >= zone.revision
        if knew and end.event.stage == "confirmed" and not warned:
            times_s.append(end.time_s)
    return min(times_s)


def _keeps_the_reserve(record: Record, log: DroneLog) -> Iterator[Finding]:
    states = log.vehicle.truth.states
    arming = [*states[:1], *(new for old, new in pairwise(states) if new.armed and not old.armed)]
    for position, percent in log.vehicle.truth.landings:
        if percent >= RESERVE_PERCENT:
            continue
        now, text = position.time_s, f"drone {log.system_id} landed with {percent:.1f}%"
        armed_s = max(s.time_s for s in arming if s.time_s < now)
        samples = log.between(armed_s + _TURN_AWAY_S, now)
        hindered = any(sample.piloted or not sample.in_touch for sample in samples)
        if hindered:
            yield Allowance.RESERVE_HELD_UP.at(now, text)
        else:
            yield Finding(now, "reserve", text)
