"""Draws in which heights matter: drawn deliveries, mixed frames, low stops and hills."""

from dataclasses import replace
from random import Random

from mavlink_bridge.items import Frame
from sim.campaign.scenario import ALT_M, DROP_ALT_M, Incident, Kind, Scenario
from sim.landscape import Hills

# These make the vehicle fly a leg that the daemon neither made nor could change.
_PILOTS_LEGS = (Kind.JUMP, Kind.UPLOAD, Kind.RETURN, Kind.FAILSAFE)
_CLEARANCE_M = 8.0


def drawn_delivery(scenario: Scenario, random: Random) -> Scenario | None:
    """The pilot's mission comes down, drops and climbs at some stops, and is re-ordered."""
    if len(scenario.drones) > 1:
        return None
    stops = tuple(
        stop._replace(drops=not number or random.random() < 0.5)
        for number, stop in enumerate(scenario.stops)
    )
    return _reordered(replace(scenario.without(*_PILOTS_LEGS), stops=stops), random)


def mixed_frames(scenario: Scenario, random: Random) -> Scenario | None:
    """The pilot's mission has several heights and frames. It is re-ordered and gets a detour."""
    if len(scenario.drones) > 1:
        return None
    frames = [Frame.HOME, Frame.SEA_LEVEL]
    frames += [Frame.TERRAIN] * (scenario.drones[0].autopilot == "ardupilot")
    stops = tuple(
        stop._replace(alt_m=ALT_M + random.randint(0, 6), frame=random.choice(frames))
        for stop in scenario.stops
    )
    zone = Incident(random.uniform(5, 20), Kind.ZONE, for_s=random.uniform(10, 25))
    return _reordered(replace(scenario.plus(zone), stops=stops), random)


def low_stops(scenario: Scenario, random: Random) -> Scenario | None:
    """Some of the operator's stops are below `min_leg_alt_m`, so they are reached from above."""
    if scenario.advise:
        return None
    stops = tuple(
        stop._replace(alt_m=DROP_ALT_M) if not number or random.random() < 0.4 else stop
        for number, stop in enumerate(scenario.stops)
    )
    return replace(scenario.without(*_PILOTS_LEGS), stops=stops, drawn=False)


def hills(scenario: Scenario, random: Random) -> Scenario | None:
    """Every stop is a little above the clearance, so a straight leg often meets the ground."""
    if scenario.advise or scenario.drones[0].battery.health < 1:
        return None
    ground = Hills(scenario.seed, random.uniform(20, 40), random.uniform(130, 220))
    scenario = replace(scenario.without(*_PILOTS_LEGS), hills=ground, drawn=False, lands=True)
    return scenario.with_settings("terrain", clearance_m=_CLEARANCE_M)


def _reordered(scenario: Scenario, random: Random) -> Scenario:
    return replace(scenario.plus(Incident(random.uniform(1, 25), Kind.REPLAN)), drawn=True)
