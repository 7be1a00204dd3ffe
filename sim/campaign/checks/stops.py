"""The safety rules about stops, 6 and 7: none is lost, made up, flown twice or flown unwanted."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mavlink_bridge.items import Command
from mavlink_bridge.protocol.framing import mavlink
from planner.api.events import JobChanged, StopChanged
from planner.api.replies import StopStatus
from sim.campaign.checks.allowances import Allowance
from sim.campaign.checks.limits import is_fenced_off
from sim.campaign.checks.writes import overwrites, was_reported
from sim.campaign.record import DroneLog, Finding, Published, Record, StopRequest
from sim.campaign.scenario import MOST_SHIFT_M_S, RESERVE_PERCENT, Spot, spot_of
from sim.setup import Setup
from sim.truth import Visit

_NEAR_M = 5.0  # beyond the autopilot's radius, for a stop that the index left at the last moment
_NOTICED_S = 5.0
_RECOVERY_S = 15.0  # after an outage, progress means nothing until the mission has been read
_MARGIN_M = 12.0
_CRAWL_M_S = 2.0
_GROUND_WORK_S = 45.0  # generous, for a take-off, the turn and a landing


class Arrival(NamedTuple):
    """A drone's true visit to a spot."""

    time_s: float
    log: DroneLog


def true_arrivals(record: Record) -> dict[Spot, list[Arrival]]:
    arrivals = defaultdict(list)
    for log in record.logs:
        visits = log.vehicle.truth.visits
        for last, visit in pairwise([None, *visits]):
            assert visit
            if not (last and _is_one_run(last, visit, log.vehicle.truth.actions)):
                arrivals[spot_of(visit.item)].append(Arrival(visit.time_s, log))
    return defaultdict(
        list, {s: sorted(c, key=lambda arrival: arrival.time_s) for s, c in arrivals.items()}
    )


def _is_one_run(last: Visit, visit: Visit, actions: list[Visit]) -> bool:
    """Whether it only came down, climbed or acted in between, and so never left the stop."""
    acted = any(
        last.time_s <= each.time_s <= visit.time_s and each.item.command == Command.GRIPPER
        for each in actions
    )
    return spot_of(last.item) == spot_of(visit.item) and (acted or last.item.alt != visit.item.alt)


def check_stops(record: Record) -> Iterator[Finding]:
    arrivals = true_arrivals(record)
    reported = {
        spot: published for published in record.stop_events("visited") for spot in published.spots
    }
    for spot, published in reported.items():
        if not any(
            arrival.time_s <= published.time_s for arrival in arrivals[spot]
        ) and not _passed(record, spot):
            yield _check_false_visit(record, spot, published)
    for request in record.requests:
        for first, second in pairwise(arrivals[request.spot]):
            yield _check_repeat(record, request, first, second)
        for arrival in arrivals[request.spot][:1]:
            if arrival.time_s > request.until_s:
                yield _check_withdrawn(record, request, arrival)
    yield from _visits_are_kept(record)
    if record.status is not None:
        stops = {spot_of(stop): stop for stop in record.status.stops}
        for request in record.requests:
            if request.until_s == math.inf and request.spot not in reported:
                yield from _check_final_state(
                    record, request, stops.get(request.spot), arrivals[request.spot]
                )


def _visits_are_kept(record: Record) -> Iterator[Finding]:
    """A visit stays in `status`, unless the operator moves or removes that stop."""
    withdrawn = {request.spot for request in record.requests if request.until_s < math.inf}
    last = [(record.logs[0].vehicle.now, record.status)] if record.status else []
    for (_, earlier), (now, status) in pairwise([*record.statuses, *last]):
        if earlier.visited != status.visited:
            had, has = (
                {spot_of(s) for s in each.stops if s.state == "visited"}
                for each in (earlier, status)
            )
            for spot in had - has - withdrawn:
                yield Finding(now, "rule 6", f"the visit to {spot} was forgotten")


def _check_false_visit(record: Record, spot: Spot, published: Published) -> Finding:
    """Nothing tells a jump from a visit if both fall in one gap in the telemetry."""
    assert isinstance(published.event, StopChanged) and published.event.system_id
    log, text = (
        record.logs[published.event.system_id - 1],
        f"{spot} was reported visited, and was not",
    )
    jumps = (Arrival(time_s, log) for time_s in log.jumps_s if time_s < published.time_s)
    if published.event.presumed and any(_was_unseen(record, jump) for jump in jumps):
        return Allowance.PRESUMED.at(published.time_s, text)
    return Finding(published.time_s, "rule 6", text)


def _passed(record: Record, spot: Spot) -> bool:
    for log in record.logs:
        radius_m = _NEAR_M + (10.0 if log.vehicle.setup.autopilot == "px4" else 2.0)
        if any(math.dist(spot_of(fix), spot) < radius_m for fix in log.vehicle.track(0.2)):
            return True
    return False


def _was_unseen(record: Record, arrival: Arrival) -> bool:
    """Whether the daemon was down or cut off at about the time of a visit."""
    from_s, to_s = arrival.time_s - _RECOVERY_S, arrival.time_s + _NOTICED_S
    killed = any(from_s <= kill_s <= to_s for kill_s in record.kills_s)
    return killed or not all(sample.in_touch for sample in arrival.log.between(from_s, to_s))


def _pilot_chose(log: DroneLog, from_s: float, to_s: float) -> bool:
    actions_s = [*log.jumps_s, *(upload.time_s for upload in log.pilot_uploads)]
    return any(from_s - _NOTICED_S <= time_s <= to_s for time_s in actions_s)


def _check_repeat(record: Record, request: StopRequest, first: Arrival, second: Arrival) -> Finding:
    now, text = second.time_s, f"{request.spot} was flown twice"
    if any(_pilot_chose(arrival.log, first.time_s, now) for arrival in (first, second)):
        return Allowance.TWICE_BY_PILOT.at(now, text)
    if first.log is second.log and _was_relaunched_as_drawn(first, now):
        return Allowance.TWICE_BY_PILOT.at(now, text)
    if first.log is not second.log:
        for arrival in (first, second):
            samples = arrival.log.between(first.time_s - _NOTICED_S, first.time_s)
            if not all(sample.writable for sample in samples) or _kept_it(record, arrival):
                return Allowance.TWICE_UNWRITABLE.at(now, text)
    if _left_no_sign(record, first, now):
        return Allowance.TWICE_UNSEEN.at(now, text)
    mixed = (w.time_s for d in first.log.pilot_uploads for w in overwrites(record, first.log, d))
    if any(was_reported(record, first.log, time_s) for time_s in (first.time_s, *mixed)):
        return Allowance.TWICE_RACED.at(now, text)
    return Finding(now, "rule 6" if first.log is not second.log else "rule 7", text)


def _was_relaunched_as_drawn(arrival: Arrival, until_s: float) -> bool:
    """Whether the pilot's own mission was started once more, before the daemon had changed it."""
    log = arrival.log
    drawn_s = max((d.time_s for d in log.pilot_uploads if d.time_s < until_s), default=math.inf)
    changes = pairwise(log.vehicle.truth.states)
    launches_s = (new.time_s for old, new in changes if new.armed and not old.armed)
    launch_s = max((s for s in launches_s if arrival.time_s < s < until_s), default=-math.inf)
    return drawn_s < launch_s and not any(drawn_s < w.time_s < launch_s for w in log.writes)


def _kept_it(record: Record, arrival: Arrival) -> bool:
    """Whether the drone was out of reach too shortly before a visit to be turned away."""
    hindered = (s for s in arrival.log.between(0, arrival.time_s) if s.piloted or not s.in_touch)
    last_s = max((sample.time_s for sample in hindered), default=0.0)
    armed_s = min(state.time_s for state in arrival.log.vehicle.truth.states if state.armed)
    return last_s > armed_s + _NOTICED_S and record.chance_s(arrival.log, last_s) > arrival.time_s


def _left_no_sign(record: Record, arrival: Arrival, until_s: float) -> bool:
    """Whether a landing or a reboot wiped out the progress before the daemon could hear it."""
    states = arrival.log.vehicle.truth.states
    disarmed_s = next(
        (s.time_s for s in states if s.time_s > arrival.time_s and not s.armed), until_s
    )
    progress = (r for r in arrival.log.reports if r.kind == mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
    was_sent = any(arrival.time_s <= report.made_s < disarmed_s for report in progress)
    return disarmed_s < until_s and (not was_sent or _was_unseen(record, arrival))


def _check_withdrawn(record: Record, request: StopRequest, arrival: Arrival) -> Finding:
    now, log = arrival.time_s, arrival.log
    text = f"{request.spot} was flown {now - request.until_s:.1f} s after it was withdrawn"
    if (
        record.scenario.advise
        or _pilot_chose(log, request.until_s, now)
        or _redrawn(record, request)
    ):
        return Allowance.WITHDRAWN_BY_PILOT.at(now, text)
    if record.chance_s(log, request.until_s) < now:
        return Finding(now, "rule 7", f"{text}, though there was time to change the route")
    for published in record.stop_events("too_late"):
        if isinstance(published.event, StopChanged) and request.id in (None, published.event.id):
            return Allowance.WITHDRAWN_TOO_LATE.at(now, text)
    if _was_unseen(record, arrival):
        return Allowance.WITHDRAWN_UNSEEN.at(now, text)
    return Finding(now, "rule 7", f"{text}, and that was not reported")


def _redrawn(record: Record, request: StopRequest) -> bool:
    """Whether a pilot's mission with this stop in it was adopted after the stop was withdrawn."""
    drawn = any(request.spot in upload.spots for log in record.logs for upload in log.pilot_uploads)
    later = (
        published.event for published in record.published if published.time_s > request.until_s
    )
    return drawn and any(isinstance(e, JobChanged) and "adopted" in e.message for e in later)


def _check_final_state(
    record: Record, request: StopRequest, stop: StopStatus | None, arrivals: list[Arrival]
) -> Iterator[Finding]:
    """A stop that is still wanted at the end, and was never reported visited."""
    now, scenario = record.logs[0].vehicle.now, record.scenario
    redrawn = any(
        d.time_s > request.since_s
        for log in record.logs
        for d in log.pilot_uploads[scenario.drawn :]
    )
    jumped = any(jump_s > request.since_s for log in record.logs for jump_s in log.jumps_s)
    if stop is None:
        raced = any(overwrites(record, log, d) for log in record.logs for d in log.pilot_uploads)
        if not (request.id is None and (raced or _was_drawn_over(record, request))):
            yield Finding(now, "rule 6", f"{request.spot} is no longer in the job")
    elif stop.state == "visited":
        yield Finding(now, "rule 6", f"{request.spot} counts as visited, with no event to say so")
    elif stop.state != "skipped":
        if not scenario.advise and (scenario.sorties > 1 or arrivals):
            yield Finding(now, "rule 6", f"{request.spot} is still {stop.state} at the end")
    elif any(
        math.dist(request.spot, zone.centre) < zone.radius_m + _MARGIN_M and zone.until_s > now
        for zone in record.zones
    ):
        yield Allowance.SKIPPED_IN_ZONE.at(now, str(request.spot))
    elif all(is_fenced_off(record, log, request.spot) for log in record.logs):
        return
    elif all(map(partial(_may_be_out_of_range, request.spot), scenario.drones, record.logs)):
        yield Allowance.SKIPPED_OUT_OF_RANGE.at(now, str(request.spot))
    elif (redrawn or jumped) and not scenario.restores:
        yield Allowance.SKIPPED_BY_PILOT.at(now, str(request.spot))
    else:
        yield Finding(now, "rule 6", f"{request.spot} was skipped for no true reason")


def _may_be_out_of_range(spot: Spot, setup: Setup, log: DroneLog) -> bool:
    """Whether a battery would not last against the wind both ways, and a shift on the way back."""
    pack = setup.battery
    out_m_s = setup.max_airspeed_m_s - log.vehicle.airframe.wind.length
    speeds_m_s = (max(each, _CRAWL_M_S) for each in (out_m_s, out_m_s - MOST_SHIFT_M_S))
    needed_s = _GROUND_WORK_S + sum(math.hypot(*spot) / each for each in speeds_m_s)
    usable_j = 3600 * pack.capacity_wh * (1 - RESERVE_PERCENT / 100)
    return needed_s * pack.power_w(setup.max_airspeed_m_s) > usable_j


def _was_drawn_over(record: Record, request: StopRequest) -> bool:
    """Whether a pilot's stop was left out of the same pilot's next mission."""
    pilot_uploads = (upload for log in record.logs for upload in log.pilot_uploads)
    return any(d.since_s > request.since_s and request.spot not in d.spots for d in pilot_uploads)
