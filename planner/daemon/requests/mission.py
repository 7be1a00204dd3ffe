"""The request `mission`: what a vehicle holds, as a file."""

from planner.api import requests
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.phase import MISSION_KNOWN
from planner.daemon.job.model import FlightJob
from planner.errors import InputError
from planner.formats.writing import render_items


def held_mission_file(job: FlightJob, request: requests.GetMission, fleet: Fleet) -> str:
    known = {drone.system_id: drone for drone in fleet.found if drone.phase in MISSION_KNOWN}
    if not known:
        raise InputError("no vehicle's mission has been read yet")
    if (drone := known.get(request.system_id or min(known))) is None:
        raise InputError(f"system_id: use one of {', '.join(map(str, known))}")
    items, autopilot = job.missions[drone.system_id].live_items, drone.vehicle.autopilot.name
    return render_items(items, drone.home, request.format, zones=drone.fence, autopilot=autopilot)
