"""Finds out whose mission a vehicle holds, and adopts somebody else's (safety rules 2 and 3)."""

from collections.abc import Sequence
from itertools import count, takewhile

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import same_item, same_items
from planner.api.events import JobChanged
from planner.config import Config
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import TRACKED, Phase, PhaseSignal
from planner.daemon.job.model import EMPTIED, REPLACED, Entry, FlightJob
from planner.daemon.job.state import DaemonState
from planner.daemon.job.vehicle_mission import VehicleMission, is_place, live_part
from planner.mission.model import Barrier, Mission, Step, Stop
from planner.mission.names import has_name, short_names
from planner.mission.parse import parse_items

BEHIND = "it lay behind the vehicle when its mission was adopted"

# fmt: off
_NOT_IN_ITEMS = (
    "id", "priority", "deadline_s", "earliest_s", "deliver_kg", "collect_kg", "after", "actions",
)
# fmt: on

_Items = Sequence[MissionItem]


def match_mission(
    drone: ManagedDrone, state: DaemonState, config: Config, in_fleet: bool
) -> str | None:
    """Bring the job into line with a list that was newly read, and say what was found.

    It is the one that we were sending, the one that the vehicle had before, or somebody else's.
    """
    system_id, job, telemetry = drone.system_id, state.job, drone.telemetry
    held, flying_to = drone.vehicle.held, telemetry.current if telemetry.in_air else None
    known, sending = job.missions.get(system_id), job.sending.get(system_id)
    if drone.vehicle.busy:
        return None
    if drone.phase in TRACKED and telemetry.flying_mission and _has_left(known, flying_to):
        drone.signal(PhaseSignal.MISSION_CHANGED)
    # Without the index we cannot tell what lies behind, and without a home a return leads nowhere.
    is_located = drone.home is not None and (telemetry.current is not None or not telemetry.armed)
    if drone.phase is not Phase.READING or held is None or not is_located:
        return None
    drone.signal(PhaseSignal.MISSION_MATCHED)
    if mission := _recognise(held, flying_to, sending, known):
        drone.progress.restart(mission.first)
        state.record(job.holding(system_id, mission))
        return f"vehicle {system_id} holds the mission that we know"
    drone.progress.restart(flying_to or 0)
    # A list from before we first met the vehicle is older than a job that waits for it, and an
    # empty list does not replace such a job either.
    job_waits = job.loaded and job.outline_revision > job.uploaded_revision
    is_obsolete = (job_waits or not held) if known is None else (job_waits and not held)
    if is_obsolete or (flying_to is None and _is_half_sent(held, sending, known)):
        state.record(job.holding(system_id, _unowned(held, flying_to)))
        return f"vehicle {system_id} is ready for the job"
    if held:
        job = _adopt(job, drone, held, flying_to, in_fleet)
        job = replace(job, keep_order=not config.job.reorder_adopted)
        message = f"the mission on vehicle {system_id} was adopted"
    else:
        job = _emptied(job, system_id, in_fleet)
        message = f"the mission on vehicle {system_id} was cleared"
    open_before = state.job.open_stops()
    state.record(job)
    state.publish(JobChanged(message=message, revision=job.revision))
    entries = (job.entries.get(stop.id) for stop in open_before)
    if left_out := sum(1 for entry in entries if entry and entry.skipped == REPLACED):
        counted = "1 stop" if left_out == 1 else f"{left_out} stops"
        drone.vehicle.say(f"Mission adopted: {counted} left out")
        state.alert(
            f"the new mission on vehicle {system_id} leaves out {counted} of the job; "
            "restore them to have them flown"
        )
    return message


def _emptied(job: FlightJob, system_id: int, in_fleet: bool) -> FlightJob:
    """The job once a vehicle has lost its mission. The steps wait until the operator asks.

    The pilot may have cleared it on purpose, so nothing is sent unasked but a change that was on
    its way. In a fleet, only the steps that this vehicle alone held wait.
    """
    mission, revision = job.missions[system_id], job.revision + 1
    others = {i for other, held in job.missions.items() if other != system_id for i in held.ids()}
    ids = set(mission.ids()) - others if in_fleet else job.entries
    parked = [replace(job.entries[i], skipped=EMPTIED) for i in ids if job.wants(i, mission)]
    job = replace(job.with_entries(parked), revision=revision)
    if not (in_fleet or any(entry.parked for entry in job.entries.values())):
        job = replace(job, outline=Mission(), outline_revision=revision, loaded=False)
    return job.holding(system_id, VehicleMission(revision=revision))


def _recognise(
    held: _Items,
    flying_to: int | None,
    sending: VehicleMission | None,
    known: VehicleMission | None,
) -> VehicleMission | None:
    """Which of the two missions a list is, if either."""
    was_there = known is not None and known.describes(held) and not _has_left(known, flying_to)
    if sending is not None and sending.describes(held):
        # A spare bank is whole before the vehicle is sent to it, and the old one is still there.
        in_new_bank = flying_to is None or sending.first <= flying_to < sending.end
        if in_new_bank or not (was_there or _has_left(sending, flying_to)):
            return sending
    return known if was_there else None


def _is_half_sent(
    held: _Items, sending: VehicleMission | None, known: VehicleMission | None
) -> bool:
    """Whether a list is the head of ours and the tail of the old one, as a cut upload leaves it."""
    if sending is None or known is None or sending.flown or len(held) > len(sending.items):
        return False
    sent = sum(1 for _ in takewhile(bool, map(same_item, held, sending.items)))
    return same_items(held[sent:], known.items[sent : len(held)])


def _has_left(mission: VehicleMission | None, flying_to: int | None) -> bool:
    """Whether the vehicle has been sent to a waypoint outside the mission's live part."""
    if mission is None or flying_to is None or mission.first <= flying_to < mission.end:
        return False
    return flying_to < len(mission.items) and mission.items[flying_to].command == Command.WAYPOINT


def _unowned(items: _Items, flying_to: int | None) -> VehicleMission:
    """The record of a list that serves no stop of the job."""
    live = live_part(items, 0)
    if flying_to is not None and live.stop <= flying_to < len(items):  # in a spare bank
        live = live_part(items, flying_to)
    ending_at = live.stop - len(parse_items(items[live.start : live.stop], None).suffix)
    return VehicleMission(tuple(items), (None,) * len(items), 0, live.start, ending_at, live.stop)


def _adopt(
    job: FlightJob, drone: ManagedDrone, items: _Items, flying_to: int | None, in_fleet: bool
) -> FlightJob:
    """The job once this vehicle's list stands for its share of it.

    A waypoint where a known stop lies keeps that stop's id. A stop that has not reached a vehicle
    as it now stands stays pending, to be inserted. No visit is forgotten. `flying_to` is None on
    the ground.
    """
    system_id, revision = drone.system_id, job.revision + 1
    mission = _unowned(items, flying_to)
    parsed = parse_items(mission.items[mission.first : mission.end], drone.home)
    others = {i for other, held in job.missions.items() if other != system_id for i in held.ids()}
    names = list(short_names(parsed).values())
    behind = set(parsed.owners).difference(
        parsed.owners[max((flying_to or 0) - mission.first, 0) :]
    )
    parsed = _with_known_ids(parsed, job, others, behind, system_id)
    owners = (*mission.owners[: mission.first], *parsed.owners, *mission.owners[mission.end :])
    detached = in_fleet and not _can_be_shared(parsed)
    mission = replace(mission, owners=owners, revision=revision, detached=detached)

    ahead = set(mission.ids(flying_to or 0))
    found = [_entry(step, job, revision, step.id in ahead) for step in parsed.steps]
    left = _left_over(job, system_id, {step.id for step in parsed.steps}, in_fleet)
    found = _with_names(found, names, job)
    entries = {e.step.id: replace(e, rank=rank) for rank, e in enumerate([*found, *left])}
    if not in_fleet:
        outline = replace(parsed, steps=())
        job = replace(job, outline=outline, outline_revision=revision, loaded=False, file_zones=())
    job = replace(job, revision=revision, entries=entries).without_oldest_history()
    return job.holding(system_id, mission)


def _can_be_shared(parsed: Mission) -> bool:
    """A fleet's drones all get our take-off and way home, so the mission may need no other."""
    steps_fixed = any(isinstance(step, Barrier) or step.pinned for step in parsed.steps)
    return not steps_fixed and not any(map(is_place, parsed.suffix))


def _with_known_ids(
    parsed: Mission, job: FlightJob, others: set[str], behind: set[str | None], system_id: int
) -> Mission:
    """Give each waypoint the id of the stop at its place, unless that is in `others`.

    A visited stop keeps its visit. If the vehicle is to fly there again, that is another stop.
    """
    known: dict[tuple[int, int], list[Entry]] = {}
    for entry in sorted(job.entries.values(), key=lambda e: (e.visit is not None, not e.open)):
        if isinstance(entry.step, Stop) and entry.step.id not in others:
            known.setdefault(_wire_position(entry.step), []).append(entry)
    taken = set(job.entries)
    steps: list[Step] = []
    for step in parsed.steps:
        same_place = known.get(_wire_position(step)) if isinstance(step, Stop) else None
        if same_place and (same_place[0].visit is None or step.id in behind):
            old = same_place.pop(0).step
            step = replace(step, **{name: getattr(old, name) for name in _NOT_IN_ITEMS})
        elif same_place:
            first_id = min((entry.step.id for entry in same_place), key=len)
            ids = (f"{first_id}-{number}" for number in count(2))
            step = replace(step, id=next(i for i in ids if i not in taken))
        elif isinstance(step, Stop) or step.id in others:
            while step.id in taken:
                step = replace(step, id=f"{step.id}+{system_id}")
        taken.add(step.id)
        steps.append(step)
    return replace(parsed, steps=tuple(steps))


def _with_names(found: Sequence[Entry], by_place: Sequence[str], job: FlightJob) -> list[Entry]:
    """A new stop goes by its place in the list, unless another stop of the job has that name."""
    taken = {entry.shown_name for entry in job.entries.values()}
    spare = (f"#{n}" for n in count(len(by_place) + 1) if f"#{n}" not in taken)
    places, named = iter(by_place), []
    for entry in found:
        if isinstance(entry.step, Stop):
            name = next(places)
            if entry.step.id not in job.entries and not has_name(entry.step):
                entry = replace(entry, name=next(spare) if name in taken else name)
        named.append(entry)
    return named


def _wire_position(stop: Stop) -> tuple[int, int]:
    """The position as MAVLink carries it."""
    return round(stop.lat * 1e7), round(stop.lon * 1e7)


def _entry(step: Step, job: FlightJob, revision: int, ahead: bool) -> Entry:
    old = job.entries.get(step.id) or Entry(step, 0, revision)
    visit = None if ahead else old.visit
    skipped = None if ahead or visit is not None else BEHIND
    return replace(old, step=step, revision=revision, loose=False, visit=visit, skipped=skipped)


def _left_over(job: FlightJob, system_id: int, found: set[str], in_fleet: bool) -> list[Entry]:
    """The earlier entries that stay in the job. They have no place in a lone drone's new order."""
    mission = job.missions.get(system_id, VehicleMission())
    held, left = set(mission.ids()), []
    for step_id, entry in job.entries.items():
        if step_id in found:
            continue
        is_new = entry.revision > mission.revision or (entry.loose and step_id not in held)
        if entry.open and is_new and isinstance(entry.step, Stop):
            left.append(replace(entry, loose=True))
        elif in_fleet and not (entry.open and step_id in held):
            left.append(entry)
        elif isinstance(entry.step, Stop):
            skipped = REPLACED if entry.open or entry.parked else entry.skipped
            left.append(replace(entry, loose=True, skipped=skipped))
    return left
