"""Every reason why a change to the job is not on a vehicle yet.

To see where one arises, search for its name. The vehicle's own reasons, such as a pilot's pause or
old telemetry, come from `Vehicle.write_blocker` in the bridge.
"""

from enum import StrEnum

from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import STARTING, Phase
from planner.daemon.job.model import FlightJob


class Hold(StrEnum):
    """In the order in which an update meets them. The values are what the operator reads."""

    # Before the search.
    NO_DRONE = "no vehicle can take a new route just now"
    RATE_LIMIT = "updates are being merged into one upload"
    SEARCH_FAILED = "planning failed, so the vehicles keep their missions"
    BETTER_LEG_AHEAD = "the route is changed once the vehicle is on its next leg"
    LEG_AHEAD_FIRST = "the legs just ahead are made safe before the whole job is planned"
    VISIT_IN_DOUBT = "the approved order waits until it is known which of its stops were flown"
    # After it.
    STOP_CHANGED = "a stop at the start of the new route changed during the search"
    GAIN_TOO_SMALL = "the route stays as it is"
    HANDOVER = "stops are first taken off the vehicle that holds them"
    # Before the write.
    UNAPPROVED = "the route waits for the operator's approval"
    PAUSED = "writing is paused"
    UNCHANGEABLE = f"the vehicle is {Phase.UNCHANGEABLE}"
    MOVED_ON = "the vehicle moved on before the route could be sent"
    MADE_UNSAFE = "a request made the new route unsafe before it could be sent"
    JUMPS_IN_FLIGHT = "a mission with jumps can be loaded only on the ground"


def write_hold(job: FlightJob, drone: ManagedDrone, now: float) -> str | None:
    """Why no write to this drone may start now, whatever it holds."""
    if drone.phase is Phase.UNCHANGEABLE:
        return Hold.UNCHANGEABLE
    return Hold.PAUSED if job.paused else drone.vehicle.write_blocker(now)


def delay_notes(fleet: Fleet) -> tuple[str, ...]:
    """What to tell an operator whose change no vehicle can take now (safety rule 7)."""
    if any(drone.phase in {Phase.GROUNDED, Phase.FLYING, *STARTING} for drone in fleet.found):
        return ()
    return tuple(map(_delay_note, fleet.found))


def _delay_note(drone: ManagedDrone) -> str:
    if drone.phase in (Phase.RETURNING, Phase.UNCHANGEABLE):
        fate = "the change comes too late for this flight, and is kept for the next"
        return f"vehicle {drone.system_id} is {drone.phase}: {fate}"
    cause = drone.vehicle.unreachable() or f"it is {drone.phase}"
    return f"the change waits until vehicle {drone.system_id} can be written to: {cause}"
