"""Keeps track of which stop each item of a vehicle's mission serves, as plans and writes land."""

from msgspec.structs import replace

from mavlink_bridge.write import Write
from planner.daemon.fleet.cargo import with_parcels_released
from planner.daemon.fleet.visits import too_late
from planner.daemon.job.model import FlightJob
from planner.daemon.job.state import DaemonState
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.daemon.replan.proposal import Proposal, holds_its_start
from planner.daemon.replan.snapshot import Situation
from planner.mission.model import LastingState
from planner.mission.plan import Plan


def after_plan(state: DaemonState, situation: Situation, proposals: list[Proposal]) -> None:
    """Report frozen stops that were changed. A mission that needs no write is now up to date."""
    written = {proposal.drone.system_id for proposal in proposals}
    job, planned = state.job, situation.job
    for each in situation.participants:
        system_id = each.drone.system_id
        mission = job.missions[system_id]
        changed = {i for i in mission.ids() if planned.has_changed(i, mission)}
        frozen = changed.intersection(each.join.arrivals_s)
        for stop_id in sorted(frozen):
            state.publish(too_late(stop_id, system_id))
            job = with_parcels_released(job, system_id, stop_id)
        if system_id not in written:
            mission = replace(
                mission, revision=planned.revision, zones_digest=situation.zones_digest
            )
        lost = frozen if system_id in written else changed
        indices = {index for index, owner in enumerate(mission.owners) if owner in lost}
        job = job.with_mission(system_id, mission.disowning(indices))
    state.record(job)


def keep_routes(situation: Situation, plan: Plan, proposals: list[Proposal]) -> None:
    """Remember the stops beyond each window, unless the plan's order was not worth an upload."""
    written = {proposal.drone.system_id for proposal in proposals}
    for each, flight in situation.next_flights(plan):
        if each.drone.system_id in written or holds_its_start(situation, each, flight):
            each.drone.planned_route = flight.stops if flight else ()


def without_flown_items(old: VehicleMission, write: Write) -> VehicleMission:
    """The old mission, such that it is still recognised if a write overwrites only its past."""
    if not write.overwrites_flown or write.target is None:
        return old
    return replace(old, first=write.target, state=old.state_at(write.target))


def after_write(
    old: VehicleMission, proposal: Proposal, write: Write, situation: Situation
) -> VehicleMission:
    """The mission that a write will leave. A kept stop that is no longer wanted is disowned."""
    owners: list[str | None] = [None] * len(write.items)
    for new_index, old_index in write.kept.items():
        owner = old.owners[old_index]
        if (
            owner
            and old_index >= proposal.drone.progress.cursor
            and situation.job.wants(owner, old)
        ):
            owners[new_index] = owner
    end, point = write.tail_at + len(proposal.tail), proposal.extension_point
    owners[write.tail_at : end] = proposal.owners
    first, state = 0, LastingState()
    if write.target is not None:
        first = write.new_index(write.target)
        first = first if write.renumbered else min(old.first, first)
        state = old.state_at(write.target if write.renumbered else first)
    return VehicleMission(
        items=write.items,
        owners=tuple(owners),
        revision=situation.job.revision,
        first=first,
        ending_at=end - proposal.ending,
        end=end,
        state=state,
        zones_digest=situation.zones_digest,
        ours=True,
        flown=write.target is not None,
        extension_point=None if point is None else write.tail_at + point,
    )


def with_steps_gone_back_to(
    new: VehicleMission, old: VehicleMission, write: Write, job: FlightJob
) -> VehicleMission:
    """A step that lay behind as the write began is ahead again if the pilot has gone back."""
    owners, planned = list(new.owners), set(new.owners)
    for new_index, old_index in write.kept.items():
        owner = old.owners[old_index]
        if owner and owner not in planned and job.wants(owner, old):
            owners[new_index] = owner
    return replace(new, owners=tuple(owners))
