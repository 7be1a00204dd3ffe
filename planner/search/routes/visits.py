"""Lays out what happens at each stop, and at each route's ends, as VISIT records."""

import math
from collections import defaultdict

import numpy as np

from planner.errors import InputError
from planner.search.routes.legs import Records, RouteLegs, read_legs
from planner.search.routes.model import NO_SLOT, TOLERANCE, VISIT
from planner.search.routes.neighbours import Nodes
from planner.search.routes.task import RouteTask


def stop_visits(task: RouteTask, stops: Nodes, node_count: int) -> tuple[Records, Nodes]:
    """A record for each node, and every way to fly the stops, those of one stop together."""
    visits = _plain_visits(0, node_count)
    for name, given in {
        "earliest": task.earliest,
        "deadline": task.deadlines,
        "service": task.service,
        "service_resource": task.service_resource,
        "delivery": task.deliveries,
        "collection": task.collections,
        "delay_cost": task.delay_costs,
        "rank": task.ranks,
    }.items():
        if given is not None:
            visits[name][stops] = np.asarray(given)[stops]
    visits["deadline"] = _with_tolerance(visits["deadline"])
    values = np.ones(len(stops)) if task.values is None else np.asarray(task.values, float)[stops]
    _, exponent = math.frexp(values.sum())
    visits["value"][stops] = np.ceil(np.ldexp(values, 50 - exponent))
    visits["late_loss"] = np.ceil(visits["value"] * (1 - task.late_share))
    visits["is_strict"] = task.late_share == 0
    _link_pairs(task, visits)
    visits["needs_all_gaps"] |= visits["rank"] >= 0
    return visits, _link_ways(task, visits) if task.ways else stops


def end_visits(routes: Records, node_count: int) -> Records:
    """The records of each route's head and tail."""
    visits = _plain_visits(node_count, 2 * len(routes))
    visits["service"][::2] = routes["turnaround"]
    visits["deadline"][1::2], visits["is_strict"] = _with_tolerance(routes["end_by"]), True
    return visits


def mark_hopeless(visits: Records, legs: RouteLegs, routes: Records, ways: Nodes) -> None:
    """Mark the stops that no vehicle reaches in time, even if it goes straight there."""
    soonest = np.full(len(visits), math.inf)
    for spec in routes[~routes["is_repeat"]]:
        flight = spec["time_scale"] * read_legs(legs, spec["time_layer"], spec["start"], ways)
        np.minimum.at(
            soonest, visits["stop"][ways], spec["start_time"] + spec["turnaround"] + flight
        )
    visits["is_hopeless"] = np.maximum(soonest, visits["earliest"]) > visits["deadline"]


def _with_tolerance(times: np.ndarray) -> np.ndarray:
    return times * (1 + np.sign(times) * TOLERANCE)


def _plain_visits(first_slot: int, count: int) -> Records:
    visits = np.zeros(count, VISIT)
    visits["earliest"], visits["deadline"] = -math.inf, math.inf
    visits["rank"], visits["after"] = -1, NO_SLOT
    for name in ("other_way", "next_linked", "leader", "stop", "reverse"):
        visits[name] = np.arange(first_slot, first_slot + count)
    return visits


def _link_ways(task: RouteTask, visits: Records) -> Nodes:
    for stop, others in task.ways.items():
        ring = [stop, *others]
        visits["other_way"][ring], visits["stop"][ring] = [*others, stop], stop
        if len(ring) == 2:
            visits["reverse"][ring] = ring[::-1]
    return np.array([n for stop in task.stops for n in (stop, *task.ways.get(stop, ()))], np.uint32)


def _link_pairs(task: RouteTask, visits: Records) -> None:
    after, transfer, followers = visits["after"], visits["transfer"], defaultdict(list)
    for first, second, load in task.pairs:
        if after[second] != NO_SLOT:
            raise InputError(f"node {second} is the drop of two pairs: give each its own node")
        after[second] = first
        transfer[first] += load
        transfer[second] -= load
        followers[first].append(second)
    for leader in [stop for stop in followers if after[stop] == NO_SLOT]:
        ring = [leader]
        for stop in ring:
            ring += followers.pop(stop, ())
        visits["next_linked"][ring], visits["leader"][ring] = [*ring[1:], leader], leader
        visits["needs_all_gaps"][leader] = True
    if followers:
        raise InputError(
            f"the pairs form a cycle that leads to node {min(followers)}, so none can come first"
        )
