"""Jumps that repeat part of a mission. The evaluator follows them, and no estimate does."""

import math
from collections.abc import Iterator

import numpy as np

from planner.mission.commands import has_jumps
from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie

_TOO_LONG = "the battery does not last for the repeats that follow it"


class Repeats(Constraint):
    """A mission whose repeats outlast the battery ends before its jump."""

    _barred: int | None = None

    def violation(self, sortie: Sortie) -> str | None:
        return _TOO_LONG if sortie.repeats and not sortie.fits else None

    def learn(self, failed: Sortie) -> None:
        """Charge what the estimates missed to the jump, so that it is flown only if that fits."""
        instance, drone = self.instance, failed.drone
        steps = ((index, step) for index in failed.route for step in instance.visits[index].steps)
        jumps = [index for index, step in steps if has_jumps(step.items)]
        if jumps and failed.needed_wh < math.inf:
            energies = instance.estimates.legs("energy_wh", drone)
            estimated_wh = instance.estimates.total("energy_wh", drone, 0, failed.route)
            energies.values[jumps[-1], np.arange(len(instance.estimates))] += max(
                0.0, failed.needed_wh / energies.scale - estimated_wh
            )
        elif not jumps:
            # The jump is in the mission's own ending, which only a mission cut short gives up.
            self._barred = failed.route[-1]
            instance.allowed[drone, self._barred] = False

    def holds_back(self, index: int) -> str | None:
        return _TOO_LONG if index == self._barred else None

    def warnings(self, sortie: Sortie) -> Iterator[str]:
        if sortie.endless_wh_s is None:
            return
        then = "it flies on until the pilot or a failsafe stops it"
        if sortie.usable_wh < math.inf:
            spare_s = max(0.0, sortie.usable_wh - sortie.needed_wh) / sortie.endless_wh_s
            minutes = (sortie.finish_s + spare_s) // 60
            then = f"to keep its reserve it must be called home after {minutes:.0f} min"
        yield f"the mission never ends, and its times count one round; {then}"
