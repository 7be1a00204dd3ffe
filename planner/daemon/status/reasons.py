"""Why a stop that is still to be flown is not in any vehicle's mission."""

from collections.abc import Iterable, Sequence

from planner.api.replies import VehicleStatus
from planner.daemon.fleet.phase import Phase
from planner.daemon.job.model import FlightJob
from planner.daemon.replan.forecast import NO_SPACE
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.snapshot import Snapshot

_BEING_PLANNED = "its route is being planned"
_OUT_OF_TURN = "the flight has gone past its place in the order, so it waits for the next one"
_JUST_PASSED = "the vehicle has just passed it, and the visit is being checked"


def why_unsent(vehicles: Iterable[VehicleStatus], job: FlightJob) -> dict[str, str]:
    """For the stops that only a proposed route has, as they stand now."""
    reasons = {}
    for vehicle in vehicles:
        mission, held = job.missions.get(vehicle.system_id), vehicle.held.arrivals_s
        why = f"its route is not on vehicle {vehicle.system_id} yet"
        why += f": {vehicle.blocker}" if vehicle.blocker else ""
        for stop_id in vehicle.proposed.route if vehicle.proposed else ():
            if not (stop_id in held and mission and job.wants(stop_id, mission)):
                reasons[stop_id] = why
    return reasons


def why_pending(ids: Sequence[str], snapshot: Snapshot, replanner: Replanner) -> dict[str, str]:
    """For the stops that are on no route. What a plan found holds while a drone can take one."""
    fleet = snapshot.fleet
    found = replanner.forecast.reasons if fleet.availability.planned else {}
    for drone in fleet.found:
        mission = snapshot.job.missions.get(drone.system_id)
        if drone.phase in (Phase.GROUNDED, Phase.FLYING) and mission and mission.extension_point:
            found = found | dict.fromkeys(drone.planned_route, NO_SPACE)
    found = found | {i: _JUST_PASSED for drone in fleet.found for i in drone.progress.undecided}
    otherwise = _for_any_stop(snapshot, replanner) if ids else ""
    return {stop_id: found.get(stop_id, otherwise) for stop_id in ids}


def _for_any_stop(snapshot: Snapshot, replanner: Replanner) -> str:
    fleet = snapshot.fleet
    if not fleet.found:
        return "no vehicle has been heard yet"
    if not fleet.availability.planned:
        return "; ".join(f"vehicle {drone.system_id} is {drone.phase}" for drone in fleet.found)
    if failure := replanner.state.alerts.message("planning"):
        return failure
    if snapshot.job.keep_order and fleet.flying and not replanner.is_planning:
        return _OUT_OF_TURN
    if replanner.is_planning and replanner.hold:
        return f"{_BEING_PLANNED}: {replanner.hold}"
    if replanner.is_working:
        return _BEING_PLANNED
    busy = (d for d in fleet.found if d.phase not in (Phase.GROUNDED, Phase.FLYING))
    return "; ".join(f"vehicle {d.system_id} is {d.phase}" for d in busy) or _BEING_PLANNED
