"""A draw that makes a flight a search of an area, in which a drone may be lost part-way."""

import math
from dataclasses import replace
from random import Random

from sim.campaign.scenario import ALT_M, Incident, Kind, Scenario, lat_lon

# An incident of another kind could end the search for good, or close a part of the area.
_HARMLESS = (Kind.URGENT, Kind.ADD, Kind.RESTART, Kind.PAUSE, Kind.BLACKOUT)


def area_search(scenario: Scenario, random: Random) -> Scenario | None:
    """In a fleet, one pilot lands, and the others must search what that drone has left."""
    if scenario.advise or scenario.drawn or scenario.sorties < 2:
        return None
    turn, size_m = random.uniform(0, math.tau), 55 * math.sqrt(len(scenario.drones))
    corners = [(turn + math.tau * k / 6, size_m * random.uniform(0.75, 1.25)) for k in range(6)]
    outline = [lat_lon((r * math.cos(angle), r * math.sin(angle))) for angle, r in corners]
    area = {"id": "area", "polygon": outline, "swath_m": 30.0, "alt": max(ALT_M, 10.0)}
    added = Incident(1.0, Kind.REQUEST, values={"op": "add_areas", "areas": [area]})
    kept = scenario.only(*_HARMLESS).incidents[:2]
    lost = Incident(random.uniform(25, 45), Kind.LAND, random.randrange(len(scenario.drones)))
    incidents = (added, *kept, *[lost] * (len(scenario.drones) > 1))
    return replace(scenario, stops=scenario.stops[: len(scenario.drones) + 1], incidents=incidents)
