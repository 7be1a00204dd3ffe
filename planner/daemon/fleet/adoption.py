"""Taking over a mission that somebody else put on a vehicle (safety rules 2 and 3)."""

from collections.abc import Sequence
from itertools import takewhile

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import same_item, same_items
from planner.daemon.job.model import Entry, Job
from planner.daemon.job.vehicle_mission import Chart, is_place, live_part
from planner.mission.model import Barrier, Home, Mission, Step, Stop
from planner.mission.parse import parse_items

REPLACED = "left out of the mission that a ground station put on the vehicle"
BEHIND = "it lay behind the vehicle when its mission was adopted"


def recognise(
    held: Sequence[MissionItem], flying_to: int | None, intent: Chart | None, known: Chart | None
) -> Chart | None:
    """The chart that a list read from a vehicle is: what we were sending, or what it had before."""
    was_there = known is not None and known.describes(held) and not has_left(known, flying_to)
    if intent is None or not intent.describes(held):
        return known if was_there else None
    # A spare bank is whole before the vehicle is sent to it, and the old one is still there.
    in_new_bank = flying_to is None or intent.first <= flying_to < intent.end
    if in_new_bank or not (was_there or has_left(intent, flying_to)):
        return intent
    return known if was_there else None


def is_half_sent(held: Sequence[MissionItem], intent: Chart | None, known: Chart | None) -> bool:
    """Whether a list is the head of ours and the tail of the old one, as a cut upload leaves it."""
    if intent is None or known is None or intent.flown or len(held) > len(intent.items):
        return False
    sent = sum(1 for _ in takewhile(bool, map(same_item, held, intent.items)))
    return same_items(held[sent:], known.items[sent : len(held)])


def has_left(chart: Chart, flying_to: int | None) -> bool:
    """Whether a vehicle has been sent to a waypoint that the chart holds to be idle."""
    if flying_to is None or chart.first <= flying_to < chart.end:
        return False
    return flying_to < len(chart.items) and chart.items[flying_to].command == Command.WAYPOINT


def unowned_chart(items: Sequence[MissionItem], flying_to: int | None) -> Chart:
    """The chart of a list that serves no stop of the job."""
    live = live_part(items, 0)
    if flying_to is not None and live.stop <= flying_to < len(items):  # in a spare bank
        live = live_part(items, flying_to)
    ending = len(parse_items(items[live.start : live.stop], None).suffix)
    return Chart(tuple(items), (None,) * len(items), 0, live.start, live.stop - ending, live.stop)


def adopt(
    job: Job,
    system_id: int,
    items: Sequence[MissionItem],
    flying_to: int | None,
    home: Home | None,
    *,
    in_fleet: bool,
    keep_order: bool,
) -> Job:
    """The job once this vehicle's list stands for its share of it.

    A waypoint where a known stop lies keeps that stop's id. A stop that has not reached a vehicle
    as it now stands stays pending, to be inserted. `flying_to` is None on the ground.
    """
    revision = job.revision + 1
    chart = unowned_chart(items, flying_to)
    mission = parse_items(chart.items[chart.first : chart.end], home)
    others = {i for other, c in job.charts.items() if other != system_id for i in c.ids()}
    mission = _with_known_ids(mission, job, others, system_id)
    owners = [*chart.owners]
    owners[chart.first : chart.end] = mission.owners
    detached = in_fleet and not _can_be_shared(mission)
    chart = replace(chart, owners=tuple(owners), revision=revision, detached=detached)

    ahead = set(chart.ids(flying_to or 0))
    found = [_entry(step, job, revision, step.id in ahead) for step in mission.steps]
    left = _left_over(job, system_id, {step.id for step in mission.steps}, in_fleet, flying_to)
    ranked = [replace(entry, rank=rank) for rank, entry in enumerate([*found, *left])]
    job = replace(job, revision=revision, entries={entry.step.id: entry for entry in ranked})
    if not in_fleet:
        outline = replace(mission, steps=()) if items else Mission()
        job = replace(job, outline=outline, outline_revision=revision, loaded=False)
        job = replace(job, file_zones=())
    job = replace(job, keep_order=keep_order if items else job.keep_order)
    return job.with_chart(system_id, chart).with_intent(system_id, None)


def _can_be_shared(mission: Mission) -> bool:
    """A fleet's drones all get our take-off and way home, so the mission may need no other."""
    steps_fixed = any(isinstance(step, Barrier) or step.pinned for step in mission.steps)
    return not steps_fixed and not any(map(is_place, mission.suffix))


def _with_known_ids(mission: Mission, job: Job, others: set[str], system_id: int) -> Mission:
    known: dict[tuple[int, int], list[Stop]] = {}
    for entry in sorted(job.entries.values(), key=lambda entry: not entry.open):
        if isinstance(entry.step, Stop) and entry.step.id not in others:
            known.setdefault(_spot(entry.step), []).append(entry.step)
    taken = set(job.entries)
    steps: list[Step] = []
    for step in mission.steps:
        if isinstance(step, Stop) and (twins := known.get(_spot(step))):
            old = twins.pop(0)
            step = replace(step, id=old.id, priority=old.priority, deadline_s=old.deadline_s)
        elif isinstance(step, Stop) or step.id in others:
            while step.id in taken:
                step = replace(step, id=f"{step.id}+{system_id}")
        taken.add(step.id)
        steps.append(step)
    return replace(mission, steps=tuple(steps))


def _spot(stop: Stop) -> tuple[int, int]:
    """The position as MAVLink carries it."""
    return round(stop.lat * 1e7), round(stop.lon * 1e7)


def _entry(step: Step, job: Job, revision: int, ahead: bool) -> Entry:
    old = job.entries.get(step.id)
    entry = Entry(step, 0, revision, deadline_from=old.deadline_from if old else 0.0)
    if ahead:
        return entry
    if old and old.visit is not None:
        return replace(entry, visit=old.visit)
    return replace(entry, skipped=BEHIND)


def _left_over(
    job: Job, system_id: int, found: set[str], in_fleet: bool, flying_to: int | None
) -> list[Entry]:
    """The earlier entries that stay in the job. A lone drone's new flight starts a new history."""
    chart = job.charts.get(system_id, Chart())
    held = set(chart.ids())
    left = []
    for step_id, entry in job.entries.items():
        if step_id in found:
            continue
        is_new = entry.revision > chart.revision or (entry.loose and step_id not in held)
        if not entry.open:
            left += [entry] if in_fleet or flying_to is not None else []
        elif is_new and isinstance(entry.step, Stop):
            left.append(replace(entry, loose=True))
        elif in_fleet and step_id not in held:
            left.append(entry)
        elif isinstance(entry.step, Stop):
            left.append(replace(entry, skipped=REPLACED))
    return left
