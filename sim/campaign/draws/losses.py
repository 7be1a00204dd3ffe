"""Draws that could lose the job: a cleared mission, a vehicle that forgets it, and a full disk."""

from dataclasses import replace
from random import Random

from sim.campaign.scenario import Incident, Kind, Scenario


def cleared(scenario: Scenario, random: Random) -> Scenario | None:
    """The pilot clears the mission in the air, and the operator later restores its stops."""
    return _losing_the_mission(scenario, random, Kind.CLEAR)


def empty_reboot(scenario: Scenario, random: Random) -> Scenario | None:
    return _losing_the_mission(scenario, random, Kind.REBOOT_EMPTY)


def full_disk(scenario: Scenario, random: Random) -> Scenario:
    """The daemon is not killed too: what it could not store would be lost to any design."""
    filled = _incident(scenario, random, Kind.DISK_FULL)._replace(for_s=random.uniform(2, 30))
    return scenario.without(Kind.RESTART).plus(filled)


def _losing_the_mission(scenario: Scenario, random: Random, kind: Kind) -> Scenario | None:
    if scenario.advise:
        return None
    return replace(scenario.plus(_incident(scenario, random, kind)), restores=True)


def _incident(scenario: Scenario, random: Random, kind: Kind) -> Incident:
    into_swap = random.randint(1, 20) if random.random() < 0.3 else None
    drone = random.randrange(len(scenario.drones))
    return Incident(random.uniform(5, 40), kind, drone, into_swap=into_swap)
