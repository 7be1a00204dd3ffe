"""Safety rule 12: a hazard is reported, and nothing is sent that a request has made unsafe."""

import math
from collections.abc import Iterator
from itertools import pairwise

from planner.api.events import Alert
from sim.campaign.checks.track import zone_entries_s
from sim.campaign.checks.writes import overwrites, puts_back
from sim.campaign.record import DroneLog, Finding, Record, Zone, waypoints
from sim.campaign.scenario import RESERVE_PERCENT, Spot
from sim.truth import Mode

_CLEARLY_BELOW = 5.0  # points under the reserve: as much as `status` may be out


def check_hazards(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        for zone in record.zones:
            yield from _nothing_unsafe_is_sent(record, log, zone)
            for entered_s in zone_entries_s(log, zone):
                yield from _is_reported(record, log, zone.since_s, entered_s, "entered a zone")
        for position, percent in log.vehicle.truth.landings:
            if percent < RESERVE_PERCENT - _CLEARLY_BELOW:
                what = f"landed with {percent:.0f}%"
                yield from _is_reported(record, log, 0.0, position.time_s, what)


def _is_reported(
    record: Record, log: DroneLog, since_s: float, now: float, what: str
) -> Iterator[Finding]:
    """A hazard that came about at `now` could be seen, if nothing had changed for a while."""
    vehicle, seen_s = log.vehicle, now - record.hearing_s
    states = [state for state in vehicle.truth.states if state.time_s < now]
    by_pilot_s = [*log.jumps_s, *(upload.time_s for upload in log.pilot_uploads)]
    changed_s = max(since_s, states[-1].time_s, *(s for s in by_pilot_s if s < now))
    if changed_s > seen_s or states[-1].mode is Mode.MANUAL or not states[-1].armed:
        return
    if not all(sample.in_touch for sample in log.between(seen_s, now)):
        return
    alerts_s = (p.time_s for p in record.published if isinstance(p.event, Alert))
    shown = (status.alerts for time_s, status in record.statuses if seen_s <= time_s <= now)
    for is_told, where in (
        (any(since_s <= time_s <= now for time_s in alerts_s), "event"),
        (any(since_s <= time_s <= now for time_s in log.warnings_s), "text for the ground station"),
        (any(shown), "alert in `status`"),
    ):
        if not is_told:
            yield Finding(
                now, "rule 12", f"drone {log.system_id} {what}, with no {where} before it"
            )


def _nothing_unsafe_is_sent(record: Record, log: DroneLog, zone: Zone) -> Iterator[Finding]:
    """No write that left after a zone was acknowledged gives the drone a new leg through it."""
    raced = {write for upload in log.pilot_uploads for write in overwrites(record, log, upload)}
    for write in log.writes:
        if not zone.since_s < write.sent_s < zone.until_s or write in raced:
            continue
        if not (write.armed or log.vehicle.setup.ftp) or puts_back(record, log, write):
            continue
        held = set(pairwise(waypoints(write.before)))
        for leg in pairwise(waypoints(write.after)):
            if leg not in held and _cuts(*leg, zone):
                yield Finding(write.time_s, "rule 12", f"a new leg through a zone was sent: {leg}")
                return


def _cuts(start: Spot, end: Spot, zone: Zone) -> bool:
    """Whether a leg enters the zone. One that starts inside is the way out."""
    here, way = complex(*start) - complex(*zone.centre), complex(*end) - complex(*start)
    share = min(1.0, max(0.0, -(here / way).real))
    return abs(here + share * way) < zone.radius_m < math.dist(start, zone.centre)
