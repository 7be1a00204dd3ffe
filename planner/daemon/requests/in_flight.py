"""Refuses a job that a flying vehicle could not be given, before it replaces the one it flies."""

from mavlink_bridge.acceptance import Refusal, check_items
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.phase import Phase
from planner.daemon.replan.holds import Hold
from planner.errors import InputError
from planner.mission.commands import has_jumps
from planner.mission.model import Mission


def check_can_take(mission: Mission, fleet: Fleet) -> None:
    """A vehicle on its way home has finished its flight, and takes the job after landing."""
    flying = [d for d in fleet.found if d.telemetry.in_air and d.phase is not Phase.RETURNING]
    for drone in flying:
        cannot = f"vehicle {drone.system_id} cannot take this job in flight"
        if has_jumps(mission.items):
            raise InputError(f"{cannot}: {Hold.JUMPS_IN_FLIGHT}")
        if all(each.phase is Phase.UNCHANGEABLE for each in fleet.found):
            raise InputError(f"{cannot}: it is {drone.phase}; load the job once it has landed")
        held = {item.command for item in drone.vehicle.held or ()}
        try:
            check_items(drone.vehicle.autopilot.name, mission.items, also_knows=held)
        except Refusal as refusal:
            raise InputError(f"{cannot}: {refusal}") from None
