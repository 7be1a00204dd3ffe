"""How high a leg that we invent must be where it leaves a flight (safety rule 11)."""

from itertools import takewhile

from planner.costs.geometry.geodesy import distance_m
from planner.costs.legs.places import height_of_m
from planner.costs.vertical.airspace import LegAirspace
from planner.daemon.job.model import FlightJob
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.daemon.replan.join import Join
from planner.mission.model import Altitude, Home, Stop

# Waypoints this near to the join are part of one descent and climb.
_ONE_PLACE_M = 15.0


def leg_alt_m(
    job: FlightJob, mission: VehicleMission, join: Join, home: Home, airspace: LegAirspace
) -> float | None:
    """The height of the mission's own legs at the join, if the drone is lower there.

    The waypoints tell it even for a stop that has just been removed.
    """
    if join.airborne is None:
        return None
    here = join.airborne.position
    behind = [index for index in mission.places(0) if index < join.keep][::-1]
    altitudes: list[Altitude | None] = []
    if not any(mission.owners[index] for index in behind) and distance_m(here, home) < _ONE_PLACE_M:
        altitudes.append(job.outline.departure)
    for indices in (behind, list(mission.places(join.keep))):
        near = list(takewhile(lambda i: distance_m(here, mission.items[i]) < _ONE_PLACE_M, indices))
        # Over known ground, our own waypoints are as high as one particular leg needed.
        near = [index for index in near if mission.owners[index] or not airspace.relief]
        altitudes += [(mission.items[i].alt, mission.items[i].frame) for i in near]
        # A drone that turns off a drawn slope to a low stop is below that stop's legs too.
        for index in indices[:1] if join.diverts else near:
            entry = job.entries.get(mission.owners[index] or "")
            if entry and isinstance(stop := entry.step, Stop) and stop.leg_rise_m:
                altitudes.append((stop.alt + stop.leg_rise_m, stop.frame))
    heights_m = (height_of_m(each, here, home, airspace) for each in altitudes if each and each[0])
    return max((height_m for height_m in heights_m if height_m > here.alt), default=None)
