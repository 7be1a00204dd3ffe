"""Approve mode, with an operator who accepts each proposal, at once or a few seconds late."""

from random import Random

from sim.campaign.scenario import Kind, Scenario


def approve(scenario: Scenario, random: Random) -> Scenario | None:
    """A pilot's own edits are left out, as they would change the order that is compared."""
    if scenario.advise or len(scenario.drones) > 1:
        return None
    return scenario.without(Kind.UPLOAD, Kind.JUMP).with_settings("daemon", approve=True)
