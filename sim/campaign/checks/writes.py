"""The safety rules about what the daemon may send: 1 to 5, 8 and 9."""

import math
from collections.abc import Iterator
from itertools import pairwise

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.framing import mavlink
from planner.api.events import JobChanged, Planned, Upload
from sim.campaign.checks.allowances import Allowance
from sim.campaign.link_monitor import READ_ONLY
from sim.campaign.record import DroneLog, Finding, PilotUpload, Record, Write, waypoints
from sim.campaign.scenario import Kind
from sim.truth import Mode

_HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
_PROGRESS = mavlink.MAVLINK_MSG_ID_MISSION_CURRENT
_COUNT = mavlink.MAVLINK_MSG_ID_MISSION_COUNT
_PARTIAL = mavlink.MAVLINK_MSG_ID_MISSION_WRITE_PARTIAL_LIST
_ITEM = mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT
_FTP = mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL
_WRITING = {(kind, 0) for kind in (_PARTIAL, _COUNT, _ITEM, _FTP)} | {
    (mavlink.MAVLINK_MSG_ID_COMMAND_LONG, mavlink.MAV_CMD_DO_SET_MISSION_CURRENT)
}
_RACE_WINDOW_S = 4.0
_REPORTED_WITHIN_S = 40.0
_BURST_S, _UPLOADS_A_BURST = 3.0, 3
_DRAG_S = 1.0  # a change that comes later than this is no part of the burst
_CORNERS_M = 30.0  # a route can be this much longer, and still be quicker for its gentler turns


def check_writes(record: Record) -> Iterator[Finding]:
    for log in record.logs:
        yield from _sends_no_commands(record, log)
        yield from _pilot_wins(record, log)
        yield from _pilot_uploads_stand(record, log)
        yield from _missions_stay_whole(record, log)
        yield from _uploads_are_confirmed(record, log)
        yield from _uploads_are_worth_it(record, log)


def _sends_no_commands(record: Record, log: DroneLog) -> Iterator[Finding]:
    advise = record.scenario.advise
    for (kind, command), time_s in log.sent.items():
        text = f"the daemon sent message {kind}" + (f" with command {command}" if command else "")
        if (kind, command) not in READ_ONLY | _WRITING:
            yield Finding(time_s, "rule 1", text)
        elif advise and (kind, command) in _WRITING:
            yield Finding(time_s, "rule 9", f"{text} in advise mode")
    if advise and not any(isinstance(published.event, Planned) for published in record.published):
        yield Finding(0.0, "rule 9", "no plan was published in advise mode")


def _pilot_wins(record: Record, log: DroneLog) -> Iterator[Finding]:
    states = log.vehicle.truth.states
    for write in log.writes:
        if not write.armed or write.on_mission:
            continue
        if puts_back(record, log, write):
            text = "a pilot's Hold came just after the commit, and was taken for a rejection"
            yield Allowance.PUT_BACK.at(write.time_s, text)
            continue
        since_s, until_s, shown_by = 0.0, math.inf, _HEARTBEAT
        for state, following in pairwise([*states, None]):
            assert state
            if state.time_s >= write.time_s:
                break
            if state.armed and state.mode is Mode.MISSION and not (state.paused or state.failsafe):
                since_s = following.time_s if following else state.time_s
            until_s = following.time_s if following else math.inf
            shown_by = _PROGRESS if state.mode is Mode.MISSION and state.paused else _HEARTBEAT
        signs = (r for r in log.reports if r.kind == shown_by and since_s < r.made_s <= until_s)
        heard_s = min((report.heard_s for report in signs), default=math.inf)
        yield _check_race(record, log, write, "took over", since_s, heard_s)


def puts_back(record: Record, log: DroneLog, write: Write) -> bool:
    """Rule 2's exception. PX4 1.15 does not say whether it was our list that sent it to Hold."""
    earlier = [other for other in log.writes if other.time_s < write.time_s]
    if log.vehicle.setup.autopilot != "px4-1.15" or not (earlier and write.armed):
        return False
    *_, former, state = (s for s in log.vehicle.truth.states if s.time_s < write.time_s)
    beats = (r for r in log.reports if r.kind == _HEARTBEAT and r.made_s > state.time_s)
    if not state.paused and all(beat.heard_s > write.sent_s for beat in beats):
        state = former  # the pilot has resumed, and no word of that had come
    ours, route = earlier[-1], waypoints(write.after)
    is_old = route == waypoints(ours.before)[len(waypoints(ours.before)) - len(route) :]
    is_old = is_old or _pilot_jumped(log, ours.time_s, write.time_s)
    held_at_once = state.paused and abs(state.time_s - ours.time_s) < _RACE_WINDOW_S
    return (
        is_old
        and held_at_once
        and (was_reported(record, log, write.time_s) or _died(record, write))
    )


def _pilot_jumped(log: DroneLog, from_s: float, to_s: float) -> bool:
    return any(from_s - 1 <= time_s <= to_s for time_s in log.jumps_s)


def _died(record: Record, write: Write) -> bool:
    """Whether the daemon was killed before it could have learnt what came of a write."""
    return any(write.sent_s <= s < write.time_s + _RACE_WINDOW_S for s in record.kills_s)


def _check_race(
    record: Record, log: DroneLog, write: Write, action: str, since_s: float, heard_s: float
) -> Finding:
    """A write landed after the pilot had acted, of which the first sign came at `heard_s`."""
    now, late_s = write.time_s, write.sent_s - since_s
    text = f"a write was sent {late_s:.2f} s after the pilot {action}"
    if heard_s < write.sent_s:
        return Finding(now, "rule 2", f"{text}, which the daemon had heard")
    if late_s > _RACE_WINDOW_S:
        return Finding(now, "rule 2", text)
    harmless = not (write.reroutes or write.resumes)  # to a spare bank
    if was_reported(record, log, now, *["not_applied"] * harmless):
        return Allowance.RACE_REPORTED.at(now, text)
    cut_off = not all(sample.in_touch for sample in log.between(now, now + _RACE_WINDOW_S))
    if heard_s == math.inf or cut_off or _died(record, write):
        return Allowance.RACE_UNSEEN.at(now, text)
    return Finding(now, "rule 2", f"{text}, and the race was not reported")


def was_reported(record: Record, log: DroneLog, time_s: float, *or_stages: str) -> bool:
    """Whether a write that landed at this time was said to have raced, or to be in doubt."""
    doubts = record.uploads(log, "raced", "unknown", *or_stages)
    return any(time_s - 1 <= published.time_s < time_s + _REPORTED_WITHIN_S for published in doubts)


def overwrites(record: Record, log: DroneLog, upload: PilotUpload) -> list[Write]:
    """The writes that were planned before a pilot's upload, and landed after it had begun."""
    starts_s = [published.time_s for published in record.uploads(log, "started")]
    next_start_s = min((s for s in starts_s if s > upload.time_s), default=math.inf)
    return [write for write in log.writes if upload.since_s < write.time_s < next_start_s]


def _pilot_uploads_stand(record: Record, log: DroneLog) -> Iterator[Finding]:
    ends_s = [upload.since_s for upload in log.pilot_uploads[1:]]
    for upload, end_s in zip(log.pilot_uploads, [*ends_s, math.inf], strict=False):
        landed = [w for w in overwrites(record, log, upload) if w.time_s >= upload.time_s]
        if landed:
            # Only PX4's id shows an upload. A new count does not, as our own write may change it.
            has_id = log.vehicle.setup.autopilot != "ardupilot"
            signs = (r for r in log.reports if r.kind == _PROGRESS and has_id)
            shown = (r.heard_s for r in signs if upload.time_s < r.made_s < landed[0].time_s)
            heard_s = min(shown, default=math.inf)
            yield _check_race(record, log, landed[0], "uploaded", upload.time_s, heard_s)
            continue
        end_s = min([end_s, *(s for s in record.reorders_s if s > upload.since_s)])
        for write in log.writes:
            if upload.time_s < write.time_s < end_s and _is_whole(write.after):
                held = waypoints(write.before) if write.armed else upload.spots
                kept = [s for s in waypoints(write.after) if s in held and s in upload.spots]
                inserted = {each.spot for each in record.requests if each.restored_s < write.time_s}
                kept = [spot for spot in kept if spot not in inserted]
                is_atomic = write.armed or log.vehicle.setup.ftp
                if is_atomic and len(record.logs) == 1 and kept != sorted(kept, key=held.index):
                    yield Finding(write.time_s, "rule 3", "the pilot's stops were re-ordered")


def _is_whole(route: tuple[MissionItem, ...]) -> bool:
    return bool(route) and route[-1].command in (Command.RETURN_TO_LAUNCH, Command.LAND)


def _missions_stay_whole(record: Record, log: DroneLog) -> Iterator[Finding]:
    """On the ground, ArduPilot without FTP has only the upload that goes live item by item."""
    starts_s = [published.time_s for published in record.uploads(log, "started")]
    raced = {write for upload in log.pilot_uploads for write in overwrites(record, log, upload)}
    rerouted: set[int] = set()
    for write in log.writes:
        if write in raced or not (write.armed or log.vehicle.setup.ftp):
            continue
        if write.stops:
            yield Finding(write.time_s, "rule 4", "the autopilot would not fly the new mission")
        elif _is_whole(write.before) and not _is_whole(write.after):
            yield Finding(write.time_s, "rule 4", "the vehicle was left with no way home")
        elif write.reroutes and not puts_back(record, log, write):
            upload = sum(start_s <= write.sent_s for start_s in starts_s)
            if upload in rerouted:
                yield Finding(write.time_s, "rule 4", "the vehicle flew part of each of two routes")
            rerouted.add(upload)


def _uploads_are_confirmed(record: Record, log: DroneLog) -> Iterator[Finding]:
    proofs = (_ITEM,) if log.vehicle.setup.autopilot == "ardupilot" else (_PROGRESS, _COUNT)
    for start, end in pairwise(record.uploads(log, "started", "confirmed")):
        if not (isinstance(end.event, Upload) and end.event.stage == "confirmed"):
            continue
        writes = [write for write in log.writes if start.time_s <= write.time_s <= end.time_s]
        landed_s = max((write.time_s for write in writes if write.reroutes), default=start.time_s)
        answers = (r for r in log.reports if r.made_s >= landed_s and r.heard_s <= end.time_s)
        if not any(report.kind in proofs for report in answers):
            yield Finding(end.time_s, "rule 5", "an upload counted with no read-back and no id")


def _uploads_are_worth_it(record: Record, log: DroneLog) -> Iterator[Finding]:
    swaps = [write for write in log.writes if write.armed and write.reroutes]
    for burst_s in record.bursts_s:
        changes_s = (
            published.time_s
            for published in record.published
            if isinstance(published.event, JobChanged)
        )
        end_s = min([burst_s + _BURST_S, *(s for s in changes_s if s > burst_s + _DRAG_S)])
        during = [write for write in swaps if burst_s <= write.time_s < end_s]
        if len(during) > _UPLOADS_A_BURST:
            yield Finding(burst_s, "rule 8", f"a burst of updates took {len(during)} uploads")
    scenario = record.scenario
    if (
        scenario.has(Kind.ZONE, Kind.URGENT, Kind.WIND, Kind.REBOOT, Kind.LAND)
        or log.vehicle.setup.wind[1]
    ):
        return  # then a longer way can be the better one, or home has moved
    track = log.vehicle.airframe.motion.track([write.time_s for write in swaps])
    for write, point in zip(swaps, track, strict=True):
        before, after = waypoints(write.before), waypoints(write.after)
        old_m, new_m = (_length_m([point[:2], *route, (0, 0)]) for route in (before, after))
        piloted = any(sample.piloted for sample in log.between(write.time_s - 10, write.time_s))
        if sorted(before) == sorted(after) and new_m > old_m + _CORNERS_M and not piloted:
            text = f"an upload made the same stops {new_m - old_m:.0f} m longer"
            yield Finding(write.time_s, "rule 8", text)


def _length_m(path: list[tuple[float, float]]) -> float:
    return sum(math.dist(start, end) for start, end in pairwise(path))
