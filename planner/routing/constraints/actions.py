"""A stop is flown only by a drone that can do its actions."""

from collections.abc import Iterator

from planner.mission.action_items import why_impossible
from planner.routing.constraints.base import Constraint
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Refusals
from planner.routing.instance.setup import Setup


class PossibleActions(Constraint):
    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        return dict(_impossible(setup, prepared))


def _impossible(setup: Setup, prepared: PreparedDrone) -> Iterator[tuple[str, str]]:
    hovers = prepared.model.performance.hovers
    for stop in setup.stops:
        for action in reversed(stop.actions or ()):
            if why := why_impossible(action, prepared.firmware, hovers=hovers):
                yield stop.id, why
