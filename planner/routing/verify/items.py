"""Checks that a flight's items make a whole mission which its autopilot would accept."""

from collections.abc import Iterator, Sequence

from mavlink_bridge.acceptance import Refusal, check_mission
from mavlink_bridge.firmware import FIRMWARES
from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import TAKEOFFS
from planner.mission import commands
from planner.mission.model import Mission
from planner.mission.plan import Flight
from planner.routing.problem import Drone
from planner.routing.verify.error import CheckError


def check_ends(mission: Mission, drone: Drone, flight: Flight) -> Iterator[str]:
    takes_off = drone.airborne or any(item.command in TAKEOFFS for item in flight.items)
    comes_down = not commands.falls_through(reversed(flight.items[-len(mission.suffix) - 1 :]))
    if not mission.drawn and not (takes_off and comes_down):
        raise CheckError("a mission that we built has no take-off or no way home")
    if not takes_off:
        yield "the mission has no take-off, and none was added"
    if not comes_down and not mission.suffix_path:
        yield "the mission ends in the air with no return or landing, and none was added"


def check_acceptance(mission: Mission, drone: Drone, items: Sequence[MissionItem]) -> Iterator[str]:
    """How many items fit depends on the board, so that is for whoever uploads them to refuse."""
    capacity = max(f.capacity for f in FIRMWARES if drone.autopilot in (None, f.name))
    if len(items) > capacity:
        yield f"a flight has more than the {capacity} items that most autopilots hold"
    has_pattern = mission.drawn and any(item.command == commands.UNEXPANDED for item in items)
    if has_pattern or (mission.drawn and drone.autopilot is None):
        return
    try:
        check_mission(drone.autopilot or "ardupilot", items, capacity=len(items))
    except Refusal as refusal:
        if not mission.drawn:
            raise CheckError(str(refusal)) from None
        yield str(refusal)
