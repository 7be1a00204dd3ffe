"""What a drone is doing, as one phase, and the one table by which the phase changes."""

from enum import Enum, StrEnum, auto

from mavlink_bridge.tracking.telemetry import Telemetry
from planner.daemon.job.vehicle_mission import VehicleMission


class Phase(StrEnum):
    """Each value ends the sentence "vehicle 1 is ..."."""

    UNHEARD = "silent, and its mission is not known"
    READING = "having its mission read"
    UNLOCATED = "not yet fully known"
    GROUNDED = "on the ground"
    FLYING = "flying its mission"
    RETURNING = "returning or landing"
    PILOTED = "under its pilot's control"
    UNCHANGEABLE = "flying a mission that cannot be changed in the air"
    SILENT = "silent"


class PhaseSignal(Enum):
    """What can be seen of a drone. The last six come from `activity`."""

    HEARD = auto()
    LINK_LOST = auto()
    MISSION_CHANGED = auto()  # somebody else wrote, or we cannot tell how our own write ended
    MISSION_MATCHED = auto()  # the job now has a record of the list that the vehicle holds
    NO_FIX = auto()  # no home, no position, or no place in the mission
    LANDED = auto()
    ON_ROUTE = auto()
    HEADING_HOME = auto()
    PILOT_IN_CONTROL = auto()
    ON_FIXED_MISSION = auto()  # it has jumps, is a wing, is in a failsafe, or is not in the job


TRACKED = frozenset(Phase) - {Phase.UNHEARD, Phase.READING, Phase.SILENT}
"""The phases in which the drone is heard, and the job knows its mission."""
MISSION_KNOWN = TRACKED | {Phase.SILENT}
STARTING = frozenset({Phase.READING, Phase.UNLOCATED})
"""The phases that pass by themselves within seconds, and that the operator is not told of."""

TRANSITIONS = {
    (before, signal): after
    for befores, signal, after in (
        ({Phase.UNHEARD}, PhaseSignal.HEARD, Phase.READING),
        ({Phase.READING}, PhaseSignal.LINK_LOST, Phase.UNHEARD),
        ({Phase.READING}, PhaseSignal.MISSION_MATCHED, Phase.UNLOCATED),
        ({Phase.SILENT}, PhaseSignal.HEARD, Phase.UNLOCATED),
        ({Phase.SILENT}, PhaseSignal.MISSION_CHANGED, Phase.UNHEARD),
        (TRACKED, PhaseSignal.LINK_LOST, Phase.SILENT),
        (TRACKED, PhaseSignal.MISSION_CHANGED, Phase.READING),
        (TRACKED, PhaseSignal.NO_FIX, Phase.UNLOCATED),
        (TRACKED, PhaseSignal.LANDED, Phase.GROUNDED),
        (TRACKED, PhaseSignal.ON_ROUTE, Phase.FLYING),
        (TRACKED, PhaseSignal.HEADING_HOME, Phase.RETURNING),
        (TRACKED, PhaseSignal.PILOT_IN_CONTROL, Phase.PILOTED),
        (TRACKED, PhaseSignal.ON_FIXED_MISSION, Phase.UNCHANGEABLE),
    )
    for before in befores
}
"""A signal that is not listed for a phase leaves it as it is."""


def activity(telemetry: Telemetry, mission: VehicleMission) -> PhaseSignal:
    """What the telemetry says that a vehicle with this mission is doing."""
    if telemetry.home is None or telemetry.position is None:
        return PhaseSignal.NO_FIX
    if not telemetry.armed:
        stays_fixed = mission.detached and not mission.flown
        return PhaseSignal.ON_FIXED_MISSION if stays_fixed else PhaseSignal.LANDED
    # A mission may be reported complete before the mode that flies the vehicle home is.
    # A failsafe that only warns, or goes on with the mission, leaves the vehicle flying it.
    broke_off = telemetry.failsafe and not telemetry.flying_mission
    if telemetry.returning or broke_off or (telemetry.completed and telemetry.in_air):
        return PhaseSignal.HEADING_HOME
    if not telemetry.flying_mission:
        return PhaseSignal.PILOT_IN_CONTROL if telemetry.in_air else PhaseSignal.LANDED
    if telemetry.current is None or telemetry.current < mission.first:
        return PhaseSignal.NO_FIX
    if mission.detached or not telemetry.multirotor or mission.has_jumps:
        return PhaseSignal.ON_FIXED_MISSION
    on_route = telemetry.current < mission.ending_at
    if on_route and telemetry.failsafe:
        return PhaseSignal.ON_FIXED_MISSION
    return PhaseSignal.ON_ROUTE if on_route else PhaseSignal.HEADING_HOME
