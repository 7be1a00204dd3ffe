"""How a round of the search spends its steps.

Annealing settles the broad shape of the routes early, and mostly by luck. So a round that can
afford it starts with many short runs, and gives more and more steps to fewer and fewer of them.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.search.routes.anneal import Aim
from planner.search.routes.chain import UNSERVED
from planner.search.routes.model import Records, RouteModel


class SearchStage(NamedTuple):
    """Each thread makes `runs` runs, which take turns at the round's `parents` best results.

    With no parents, they start from nothing.
    """

    aim: Aim
    share: float
    heats: tuple[float, float]
    parents: int = 1
    runs: int = 1


def steps_to_converge(stop_count: int) -> int:
    """The length of a round, if there is time for it."""
    return min(30, 2 * stop_count) * stop_count**2


def plan_round(
    model: RouteModel, best: Records, number: int, is_warm: bool, steps: int
) -> list[SearchStage]:
    """The stages of round `number`, in which each thread can expect to take `steps` steps."""
    steps_per_stop = steps // len(model.stops)
    has_sorties = len(model.allowed) == 1 < len(model.routes)
    if _limits_bind(model, best):
        stages = _choosing_stages(min(16, steps_per_stop // 40))
    else:
        aim = Aim.SQUEEZE if has_sorties and number % 2 == 0 else Aim.SERVE
        stages = _serving_stages(aim, min(4, steps_per_stop // 1000))
    first = stages[0]
    if first.runs == 1 and number == 0:
        heats = (0.5, first.heats[1]) if is_warm else first.heats
        stages[0] = first._replace(parents=1, heats=heats)
    # A quick descent comes first, so that a search that is cut short has something fair to show.
    descent = SearchStage(Aim.SERVE, min(0.1, 10 / (steps_per_stop + 1)), (0.3, 0.05))
    return [descent, *stages] if number == 0 else stages


def _choosing_stages(runs: int) -> list[SearchStage]:
    runs = max(1, runs)
    return [
        SearchStage(Aim.CHOOSE, 0.25, (0.5, 0.1), parents=0, runs=runs),
        SearchStage(
            Aim.CHOOSE, 0.2, (0.3, 0.1), parents=math.ceil(0.75 * runs), runs=1 + runs // 3
        ),
        SearchStage(Aim.CHOOSE, 0.17, (0.3, 0.1), parents=1 + runs // 4, runs=1 + runs // 10),
        SearchStage(Aim.CHOOSE, 0.15, (0.3, 0.07), parents=2),
        SearchStage(Aim.CHOOSE, 0.18, (0.25, 0.03)),
        SearchStage(Aim.SERVE, 0.05, (0.1, 0.02)),
    ]


def _serving_stages(aim: Aim, runs: int) -> list[SearchStage]:
    return [
        SearchStage(aim, 0.55, (1.5, 0.07), parents=0, runs=max(1, runs)),
        SearchStage(aim, 0.2, (0.5, 0.04), parents=2),
        SearchStage(Aim.SERVE, 0.15, (0.3, 0.02)),
        SearchStage(Aim.SERVE, 0.03, (0.05, 0.003)),
        SearchStage(Aim.TIDY, 0.07, (0.3, 0.02)),
    ]


def _limits_bind(model: RouteModel, slots: Records) -> bool:
    """Whether a stop is unserved that a route with a limit could serve if it had no other."""
    stops = model.stops[slots["route"][model.stops] == UNSERVED]
    if not len(stops):
        return False
    for spec in model.routes[model.routes["limit"] < math.inf]:
        legs = model.legs[spec["resource_layer"]]
        alone = legs[spec["start"], stops] + legs[stops, spec["end"]]
        fits = (spec["resource_scale"] * alone <= spec["limit"]) | (alone >= model.missing)
        if (fits & model.allowed[spec["vehicle"], stops]).any():
            return True
    return False


def earliest_finish(model: RouteModel) -> float:
    """When the hardest stop can be done alone. If no detour is a short cut, nothing ends sooner."""
    alone = np.full(len(model.stops), math.inf)
    committed = 0.0
    for spec in model.routes[np.unique(model.routes["first"])]:
        legs, start, end = model.legs[spec["time_layer"]], spec["start"], spec["end"]
        there_and_back = legs[start, model.stops] + legs[model.stops, end]
        alone = np.minimum(alone, spec["start_time"] + spec["time_scale"] * there_and_back)
        if not spec["optional"]:
            committed = max(committed, spec["start_time"] + spec["time_scale"] * legs[start, end])
    return max(float(alone.max()), committed)
