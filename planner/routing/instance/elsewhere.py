"""Gives a drone the job's end as its last landing, if it can get there."""

import math

from planner.costs.endpoints import Endpoint
from planner.costs.geometry.geodesy import Spot, distance_m
from planner.costs.legs.terminals import is_indivisible
from planner.costs.table import CostTable
from planner.routing.instance.drones import PreparedDrone
from planner.routing.problem import Problem


def place_of_the_end(end: Spot, prepared: PreparedDrone) -> Endpoint:
    """Unlike home, it is given up if a zone covers it."""
    return prepared.landing_at(end).place._replace(is_fixed=False)


def end_elsewhere(problem: Problem, prepared: PreparedDrone, table: CostTable) -> str | None:
    """Return why not, if the drone must keep its usual ending."""
    if problem.end is None:
        return None
    if not prepared.lands_anywhere:
        return "a fixed wing needs a drawn approach to land"
    if problem.mission.drawn and is_indivisible(problem.mission):
        return "a mission with barriers keeps its own ending"
    if distance_m(prepared.home, problem.end) > (prepared.fence.max_distance_m or math.inf):
        return "it is beyond the range of the fence"
    start, place = prepared.restart, place_of_the_end(problem.end, prepared)
    if why := table.why_not(start.place, place, prepared.model):
        return f"it is {why}"
    ending = prepared.landing_at(problem.end)._replace(place=place)
    way_wh = table.energy_wh(prepared.model)[tuple(table.rows([start.place, place]))]
    if start.totals.energy_wh + way_wh + ending.totals.energy_wh > prepared.nominal_wh:
        return "a full battery does not reach it"
    prepared.final, prepared.ends_elsewhere = ending, True
    return None
