"""How a round of the search spends its steps."""

import math
from typing import NamedTuple

import numpy as np

from planner.search.routes.anneal import Aim
from planner.search.routes.chain import UNSERVED
from planner.search.routes.model import Model, Records

# Only the shape of a round depends on this guess; its length follows the clock.
STEPS_PER_SECOND = 250_000


class Stage(NamedTuple):
    """Each thread makes `runs` runs, which start from the last stage's `parents` best results.

    With no parents, they start from nothing.
    """

    aim: Aim
    share: float
    heats: tuple[float, float]
    parents: int = 1
    runs: int = 1


def steps_to_converge(stop_count: int) -> int:
    """The length of a round, if there is time for it."""
    return 30 * stop_count**2


def plan_round(
    model: Model, best: Records, number: int, is_warm: bool, steps: int, seconds: float | None
) -> list[Stage]:
    """The stages of round `number`, which has `steps` steps or `seconds`, whichever is less."""
    if seconds is not None:
        steps = min(steps, int(seconds * STEPS_PER_SECOND))
    parents = 1 if number == 0 else 0
    if limits_bind(model, best):
        return [
            Stage(Aim.CHOOSE, 0.6, (1.0, 0.05), parents),
            Stage(Aim.CHOOSE, 0.3, (0.3, 0.02)),
            Stage(Aim.SERVE, 0.1, (0.2, 0.02)),
        ]
    has_sorties = len(model.allowed) == 1 < len(model.routes)
    return [
        Stage(Aim.SQUEEZE if has_sorties else Aim.SERVE, 0.6, (1.0, 0.05), parents),
        Stage(Aim.SERVE, 0.35, (0.3, 0.02)),
        Stage(Aim.TIDY, 0.05, (0.2, 0.02)),
    ]


def limits_bind(model: Model, slots: Records) -> bool:
    """Whether a stop is unserved that a route with a limit could serve if it had no other."""
    stops = model.stops[slots["route"][model.stops] == UNSERVED]
    if not len(stops):
        return False
    ends = np.unique(np.concatenate([model.routes["first"], model.routes["last"]]))
    return any(
        model.routes[route]["limit"] < math.inf and fits_alone(model, route, stops).any()
        for route in ends
    )


def fits_alone(model: Model, route: int, stops: np.ndarray) -> np.ndarray:
    """For each stop, whether `route` may go there and straight to its end."""
    spec = model.routes[route]
    legs = model.legs[spec["resource_layer"]]
    resource = spec["resource_scale"] * (legs[spec["start"], stops] + legs[stops, spec["end"]])
    return (resource <= spec["limit"]) & model.allowed[spec["vehicle"], stops]
