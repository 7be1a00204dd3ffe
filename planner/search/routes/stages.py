"""How a round of the search spends its steps.

Annealing settles the broad shape of the routes early, and mostly by luck. So a round that can
afford it starts with many short runs, and gives more and more steps to fewer and fewer of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from planner.search.routes.chain.links import UNSERVED
from planner.search.routes.legs import Records, read_legs
from planner.search.routes.model import RouteModel
from planner.search.routes.prices import Aim

# A round has no time to repair what a heat of 1 undoes, unless it has so many steps for each stop.
STEPS_PER_STOP_TO_COOL = 60
MIN_HEAT = 0.05


class SearchStage(NamedTuple):
    """Each thread makes `runs` runs, which take turns at the round's `parents` best results.

    With no parents, they start from nothing.
    """

    aim: Aim
    share: float
    heats: tuple[float, float]
    parents: int = 1
    runs: int = 1
    seeks_feasibility: bool = False  # It relaxes the rules even if no routes yet serve all on time.


def steps_to_converge(stop_count: int) -> int:
    """The length of a round, if there is time for it."""
    return min(30, 2 * stop_count) * stop_count**2


def plan_round(
    model: RouteModel, best: Records, number: int, is_warm: bool, steps: int
) -> list[SearchStage]:
    """The stages of round `number`, in which each thread can expect to take `steps` steps."""
    steps_per_stop = steps // len(model.stops)
    has_sorties = model.minds_sorties and len(model.routes) > 1
    if _limits_bind(model, best):
        stages = _choosing_stages(min(16, steps_per_stop // 40))
    elif model.minds_finish or model.minds_sorties:
        aim = Aim.SQUEEZE if has_sorties and number % 2 == 0 else Aim.SERVE
        stages = _serving_stages(aim, min(4, steps_per_stop // 1000))
    else:
        stages = _cost_stages(min(4, steps_per_stop // 1000))
    first = stages[0]
    if first.runs == 1 and number == 0:
        heats = (0.5, first.heats[1]) if is_warm else first.heats
        stages[0] = first._replace(parents=1, heats=heats)
    # A quick descent comes first, so that a search that is cut short has something fair to show.
    descent = SearchStage(Aim.SERVE, min(0.1, 10 / (steps_per_stop + 1)), (0.3, 0.05))
    hottest = max(MIN_HEAT, steps_per_stop / STEPS_PER_STOP_TO_COOL)
    return [
        stage._replace(heats=(min(hottest, stage.heats[0]), min(hottest, stage.heats[1])))
        for stage in ([descent, *stages] if number == 0 else stages)
    ]


def _choosing_stages(runs: int) -> list[SearchStage]:
    runs = max(1, runs)
    return [
        SearchStage(Aim.CHOOSE, 0.25, (0.5, 0.1), parents=0, runs=runs),
        SearchStage(Aim.CHOOSE, 0.2, (0.3, 0.1), math.ceil(0.75 * runs), runs=1 + runs // 3),
        SearchStage(Aim.CHOOSE, 0.17, (0.3, 0.1), parents=1 + runs // 4, runs=1 + runs // 10),
        SearchStage(Aim.CHOOSE, 0.15, (0.3, 0.07), parents=2),
        SearchStage(Aim.CHOOSE, 0.18, (0.25, 0.03)),
        SearchStage(Aim.SERVE, 0.05, (0.1, 0.02)),
    ]


def _serving_stages(aim: Aim, runs: int) -> list[SearchStage]:
    return [
        SearchStage(aim, 0.55, (1.5, 0.07), parents=0, runs=max(1, runs), seeks_feasibility=True),
        SearchStage(aim, 0.2, (0.5, 0.04), parents=2),
        SearchStage(Aim.SERVE, 0.15, (0.3, 0.02)),
        SearchStage(Aim.SERVE, 0.03, (0.05, 0.003)),
        SearchStage(Aim.TIDY, 0.07, (0.3, 0.02)),
    ]


def _cost_stages(runs: int) -> list[SearchStage]:
    return [
        SearchStage(Aim.SERVE, 0.6, (2.0, 0.35), 0, max(1, runs), seeks_feasibility=True),
        SearchStage(Aim.SERVE, 0.22, (0.35, 0.13)),
        SearchStage(Aim.SERVE, 0.18, (0.13, 0.04)),
    ]


def unavoidable_loss(model: RouteModel) -> float:
    """The value that is lost to stops that are too far to be on time, too heavy, or barred."""
    visits = model.visits[model.stops]
    is_heavy = np.maximum(visits["delivery"], visits["collection"]) > model.routes["capacity"].max()
    is_barred = ~model.allowed[np.unique(model.routes["allowed_row"])].any(axis=0)[model.stops]
    late_loss = visits["late_loss"] * visits["is_hopeless"]
    return float(np.where(is_heavy | is_barred, visits["value"], late_loss).sum())


def _there_and_back(model: RouteModel, spec: Any, layer: str, stops: np.ndarray) -> np.ndarray:
    out = read_legs(model.legs, spec[layer], spec["start"], stops)
    return out + read_legs(model.legs, spec[layer], stops, spec["end"])


def _limits_bind(model: RouteModel, slots: Records) -> bool:
    """Whether a stop is unserved that a route with a limit could serve if it had no other."""
    stops = model.stops[slots["route"][model.stops] == UNSERVED]
    if not len(stops):
        return False
    visits = model.visits[stops]
    for spec in model.routes[(model.routes["limit"] < math.inf) & ~model.routes["is_repeat"]]:
        alone = _there_and_back(model, spec, "resource_layer", stops)
        fits = spec["resource_scale"] * alone + visits["service_resource"] <= spec["limit"]
        fits |= alone >= model.legs.missing
        fits &= np.maximum(visits["delivery"], visits["collection"]) <= spec["capacity"]
        if (fits & model.allowed[spec["allowed_row"], stops]).any():
            return True
    return False


def earliest_finish(model: RouteModel) -> float:
    """When the hardest stop can be done alone. If no detour is a short cut, nothing ends sooner."""
    stops, committed = model.stops, 0.0
    stops = stops[model.visits["other_way"][stops] == stops]  # Another way might be quicker.
    alone = np.full(len(stops), math.inf)
    for spec in model.routes[np.unique(model.routes["first"])]:
        flight = spec["time_scale"] * _there_and_back(model, spec, "time_layer", stops)
        alone = np.minimum(alone, spec["start_time"] + flight + model.visits["service"][stops])
        if not spec["optional"]:
            home = read_legs(model.legs, spec["time_layer"], spec["start"], spec["end"])
            committed = max(committed, spec["start_time"] + spec["time_scale"] * float(home))
    return float(alone.max(initial=committed))
