"""The safety rules about stops, 6 and 7: none is lost, made up, flown twice or flown unwanted."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from mavlink_bridge.protocol.framing import mavlink
from planner.api.events import JobChanged, StopChanged
from planner.api.replies import StopStatus
from sim.campaign.checks.writes import overwrites, was_reported
from sim.campaign.record import Finding, Log, Record, Told, Wish
from sim.campaign.scenario import MOST_SHIFT_M_S, RESERVE_PERCENT, Spot, spot_of
from sim.setup import Setup

_NEAR_M = (
    5.0  # beyond the autopilot's own radius, for a stop that the index left at the last moment
)
_NOTICED_S = 5.0
_RECOVERY_S = 15.0  # after an outage, progress means nothing until the mission has been read
_MARGIN_M = 12.0
_CRAWL_M_S = 2.0
_GROUND_WORK_S = 45.0  # generous, for a take-off, the turn and a landing


class Call(NamedTuple):
    """A drone's true visit to a spot."""

    time_s: float
    log: Log


def true_calls(record: Record) -> dict[Spot, list[Call]]:
    calls = defaultdict(list)
    for log in record.logs:
        for visit in log.vehicle.truth.visits:
            calls[spot_of(visit.item)].append(Call(visit.time_s, log))
    return defaultdict(list, {s: sorted(c, key=lambda call: call.time_s) for s, c in calls.items()})


def check_stops(record: Record) -> Iterator[Finding]:
    calls = true_calls(record)
    reported = {spot: told for told in record.news("visited") for spot in told.spots}
    for spot, told in reported.items():
        if not any(call.time_s <= told.time_s for call in calls[spot]) and not _passed(
            record, spot
        ):
            yield _judge_false_visit(record, spot, told)
    for wish in record.wishes:
        for first, second in pairwise(calls[wish.spot]):
            yield _judge_repeat(record, wish, first, second)
        for call in calls[wish.spot][:1]:
            if call.time_s > wish.until_s:
                yield _judge_unwanted(record, wish, call)
    if record.status is not None:
        stops = {spot_of(stop): stop for stop in record.status.stops}
        for wish in record.wishes:
            if wish.until_s == math.inf and wish.spot not in reported:
                yield from _judge_fate(record, wish, stops.get(wish.spot), calls[wish.spot])


def _judge_false_visit(record: Record, spot: Spot, told: Told) -> Finding:
    """Nothing tells a jump from a visit if both fall in one gap in the telemetry."""
    assert isinstance(told.event, StopChanged) and told.event.system_id
    log, text = record.logs[told.event.system_id - 1], f"{spot} was reported visited, and was not"
    jumps = (Call(time_s, log) for time_s in log.jumps_s if time_s < told.time_s)
    if told.event.presumed and any(_was_unseen(record, jump) for jump in jumps):
        cause = "visits wrongly presumed: a pilot's jump during an outage"
        return Finding(told.time_s, cause, text, allowed=True)
    return Finding(told.time_s, "rule 6", text)


def _passed(record: Record, spot: Spot) -> bool:
    for log in record.logs:
        radius_m = _NEAR_M + (10.0 if log.vehicle.setup.autopilot == "px4" else 2.0)
        if any(math.dist(spot_of(fix), spot) < radius_m for fix in log.vehicle.track(0.2)):
            return True
    return False


def _was_unseen(record: Record, call: Call) -> bool:
    """Whether the daemon was down or cut off at about the time of a visit."""
    from_s, to_s = call.time_s - _RECOVERY_S, call.time_s + _NOTICED_S
    killed = any(from_s <= kill_s <= to_s for kill_s in record.kills_s)
    return killed or not all(sample.in_touch for sample in call.log.between(from_s, to_s))


def _pilot_chose(log: Log, from_s: float, to_s: float) -> bool:
    deeds_s = [*log.jumps_s, *(drawing.time_s for drawing in log.drawings)]
    return any(from_s - _NOTICED_S <= time_s <= to_s for time_s in deeds_s)


def _judge_repeat(record: Record, wish: Wish, first: Call, second: Call) -> Finding:
    now, text = second.time_s, f"{wish.spot} was flown twice"
    if any(_pilot_chose(call.log, first.time_s, now) for call in (first, second)):
        return Finding(now, "stops flown twice: the pilot went back", text, allowed=True)
    if first.log is second.log and _was_relaunched_as_drawn(first, now):
        return Finding(now, "stops flown twice: the pilot went back", text, allowed=True)
    if first.log is not second.log:
        for call in (first, second):
            samples = call.log.between(first.time_s - _NOTICED_S, first.time_s)
            if not all(sample.writable for sample in samples) or _kept_it(record, call):
                cause = "stops flown twice: a drone could not be written to"
                return Finding(now, cause, text, allowed=True)
    if _left_no_sign(record, first, now):
        return Finding(now, "stops flown twice: no sign of the first visit", text, allowed=True)
    mixed = (w.time_s for d in first.log.drawings for w in overwrites(record, first.log, d))
    if any(was_reported(record, first.log, time_s) for time_s in (first.time_s, *mixed)):
        return Finding(now, "stops flown twice: a race, reported", text, allowed=True)
    return Finding(now, "rule 6" if first.log is not second.log else "rule 7", text)


def _was_relaunched_as_drawn(call: Call, until_s: float) -> bool:
    """Whether the pilot's own mission was started once more, before the daemon had changed it."""
    log = call.log
    drawn_s = max((d.time_s for d in log.drawings if d.time_s < until_s), default=math.inf)
    changes = pairwise(log.vehicle.truth.states)
    launches_s = (new.time_s for old, new in changes if new.armed and not old.armed)
    launch_s = max((s for s in launches_s if call.time_s < s < until_s), default=-math.inf)
    return drawn_s < launch_s and not any(drawn_s < w.time_s < launch_s for w in log.writes)


def _kept_it(record: Record, call: Call) -> bool:
    """Whether the drone was out of reach too shortly before a visit to be turned away."""
    hindered = (s for s in call.log.between(0, call.time_s) if s.piloted or not s.in_touch)
    last_s = max((sample.time_s for sample in hindered), default=0.0)
    armed_s = min(state.time_s for state in call.log.vehicle.truth.states if state.armed)
    return last_s > armed_s + _NOTICED_S and record.chance_s(call.log, last_s) > call.time_s


def _left_no_sign(record: Record, call: Call, until_s: float) -> bool:
    """Whether a landing or a reboot wiped out the progress before the daemon could hear it."""
    states = call.log.vehicle.truth.states
    disarmed_s = next((s.time_s for s in states if s.time_s > call.time_s and not s.armed), until_s)
    progress = (r for r in call.log.reports if r.kind == mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
    was_sent = any(call.time_s <= report.made_s < disarmed_s for report in progress)
    return disarmed_s < until_s and (not was_sent or _was_unseen(record, call))


def _judge_unwanted(record: Record, wish: Wish, call: Call) -> Finding:
    now, log = call.time_s, call.log
    text = f"{wish.spot} was flown {now - wish.until_s:.1f} s after it was withdrawn"
    if record.scenario.advise or _pilot_chose(log, wish.until_s, now) or _redrawn(record, wish):
        return Finding(now, "withdrawn stops flown: the pilot's choice", text, allowed=True)
    if record.chance_s(log, wish.until_s) < now:
        return Finding(now, "rule 7", f"{text}, though there was time to change the route")
    for told in record.news("too_late"):
        if isinstance(told.event, StopChanged) and wish.id in (None, told.event.id):
            return Finding(now, "withdrawn stops flown: too late, reported", text, allowed=True)
    if _was_unseen(record, call):
        return Finding(now, "withdrawn stops flown: out of touch", text, allowed=True)
    return Finding(now, "rule 7", f"{text}, and that was not reported")


def _redrawn(record: Record, wish: Wish) -> bool:
    """Whether a pilot's mission with this stop in it was adopted after the stop was withdrawn."""
    drawn = any(wish.spot in drawing.spots for log in record.logs for drawing in log.drawings)
    later = (told.event for told in record.told if told.time_s > wish.until_s)
    return drawn and any(isinstance(e, JobChanged) and "adopted" in e.message for e in later)


def _judge_fate(
    record: Record, wish: Wish, stop: StopStatus | None, calls: list[Call]
) -> Iterator[Finding]:
    """A stop that is still wanted at the end, and was never reported visited."""
    now, scenario = record.logs[0].vehicle.now, record.scenario
    redrawn = any(
        d.time_s > wish.since_s for log in record.logs for d in log.drawings[scenario.drawn :]
    )
    if stop is None:
        raced = any(overwrites(record, log, d) for log in record.logs for d in log.drawings)
        if not (wish.id is None and (raced or _was_drawn_over(record, wish))):
            yield Finding(now, "rule 6", f"{wish.spot} is no longer in the job")
    elif stop.state == "visited":
        yield Finding(now, "rule 6", f"{wish.spot} counts as visited, with no event to say so")
    elif stop.state != "skipped":
        if not scenario.advise and (scenario.sorties > 1 or calls):
            yield Finding(now, "rule 6", f"{wish.spot} is still {stop.state} at the end")
    elif any(
        math.dist(wish.spot, zone.centre) < zone.radius_m + _MARGIN_M and zone.until_s > now
        for zone in record.closures
    ):
        yield Finding(now, "stops skipped: in a zone", str(wish.spot), allowed=True)
    elif all(map(partial(_may_be_out_of_range, wish.spot), scenario.drones, record.logs)):
        yield Finding(now, "stops skipped: out of range", str(wish.spot), allowed=True)
    elif redrawn or any(jump_s > wish.since_s for log in record.logs for jump_s in log.jumps_s):
        yield Finding(now, "stops skipped: the pilot's choice", str(wish.spot), allowed=True)
    else:
        yield Finding(now, "rule 6", f"{wish.spot} was skipped for no true reason")


def _may_be_out_of_range(spot: Spot, setup: Setup, log: Log) -> bool:
    """Whether a battery would not last against the wind both ways, and a shift on the way back."""
    pack = setup.battery
    out_m_s = setup.max_airspeed_m_s - log.vehicle.airframe.wind.length
    speeds_m_s = (max(each, _CRAWL_M_S) for each in (out_m_s, out_m_s - MOST_SHIFT_M_S))
    needed_s = _GROUND_WORK_S + sum(math.hypot(*spot) / each for each in speeds_m_s)
    usable_j = 3600 * pack.capacity_wh * (1 - RESERVE_PERCENT / 100)
    return needed_s * pack.power_w(setup.max_airspeed_m_s) > usable_j


def _was_drawn_over(record: Record, wish: Wish) -> bool:
    """Whether a pilot's stop was left out of the same pilot's next mission."""
    drawings = (drawing for log in record.logs for drawing in log.drawings)
    return any(d.since_s > wish.since_s and wish.spot not in d.spots for d in drawings)
