"""Draws in which the drone carries parcels."""

from dataclasses import replace
from random import Random

from sim.campaign.scenario import GRAB, RELEASE, Incident, Kind, Scenario

# A pick-up cannot be removed alone. The others have the pilot choose which parcels are left where.
_UNSUITED = (Kind.REMOVE, Kind.UPLOAD, Kind.JUMP)
_CAPACITY_KG = 3.0
# The simulated drone draws the same whatever it carries, so its parcels must be light for it.
_MASS_KG = 200.0


def deliveries(scenario: Scenario, random: Random) -> Scenario | None:
    """Parcels from base and a pair, often more than one load. Another order comes in flight."""
    if scenario.advise or scenario.drones[0].battery.health < 1:
        return None
    first, second, *rest = scenario.stops
    stops = [
        first._replace(fields={"collect_kg": random.choice((0.5, 2.0)), **GRAB}),
        second._replace(fields={"after": "s0", **RELEASE}),
        *(
            stop._replace(fields={"deliver_kg": random.choice((0.5, 1.5)), **RELEASE})
            for stop in rest
        ),
    ]
    order = Incident(random.uniform(5, 30), random.choice((Kind.ORDER, Kind.PAIR)))
    scenario = replace(scenario.without(*_UNSUITED), stops=tuple(stops), drawn=False, lands=True)
    return scenario.plus(order).with_settings(
        "aircraft", capacity_kg=_CAPACITY_KG, mass_kg=_MASS_KG
    )


def time_windows(scenario: Scenario, random: Random) -> Scenario | None:
    """Some parcels may not be released yet. The pilot launches when `status` advises it.

    A wait can be corrected only by an upload, so nothing here keeps the daemon from the drone.
    """
    if scenario.advise or len(scenario.drones) > 1 or scenario.drones[0].battery.health < 1:
        return None
    stops = tuple(
        stop._replace(fields={"earliest_s": random.uniform(30, 90), **RELEASE})
        if not number or random.random() < 0.4
        else stop
        for number, stop in enumerate(scenario.stops)
    )
    updates = scenario.only(Kind.ADD, Kind.URGENT, Kind.REMOVE, Kind.REPLAN, Kind.ZONE)
    return replace(updates, stops=stops, drawn=False, lands=True)
