"""A genetic algorithm that shortens the longest route of one drone or a fleet, after Kocyigit.

A chromosome is a permutation of the stops, and the places at which it breaks into routes. Its
fitness is 1 / its longest route. A child takes each break from either parent. An iteration is one
generation.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, inlined, lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._repair import offer_repaired
from planner.search.rng import below, new_rng, shuffle, uniform
from planner.search.tour.construction import typical_leg

_MISSING_LEG = 1e6  # in typical legs
_LEAST_GAIN = 1e-12  # of what the changed legs cost
_MOST_PASSES = 100
_TAKEN = -1

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


class GeneticParameters(MethodParameters, frozen=True):
    population: Annotated[int, msgspec.Meta(ge=2, le=5_000)] = 100
    tournament: Annotated[int, msgspec.Meta(ge=1, le=1_000)] = 4
    """A parent is the fittest of this many."""
    elite_share: Share = 0.02
    """The fittest, which pass unchanged into the next generation."""
    mutation_rate: Share = 0.01
    """The chance that two of a child's stops are swapped."""
    two_opt_rate: Share = 0.01
    """The chance that a child has each of its routes improved by 2-opt."""
    generations: Annotated[int, msgspec.Meta(ge=1, le=10**12)] | None = None
    """When to stop; by default, at the end of the budget."""


class _Generation(NamedTuple):
    stops: np.ndarray  # [member, place]
    breaks: np.ndarray  # [member, drone]: where its route begins; one more for the last one's end
    longest: np.ndarray


class _Breeding(NamedTuple):
    costs: np.ndarray
    missing_leg: float
    depot: int
    tournament: int
    mutation_rate: float
    two_opt_rate: float
    rng: np.ndarray
    nexts: np.ndarray  # [parent, node]: the stop after it
    places: np.ndarray  # [node]: where it waits in the child, or _TAKEN
    legs: np.ndarray  # [direction, place]: after each place of the route that 2-opt has in hand


def search(job: Job, parameters: GeneticParameters) -> None:
    for (route,) in search_fleet(job, 1, parameters):
        offer_repaired(job, np.array([job.start, *route]))


def search_fleet(job: Job, drones: int, parameters: GeneticParameters) -> Iterator[list[list[int]]]:
    """Yield a route for each drone, without the depot, whenever the longest has become shorter."""
    size, limit = len(job.costs), job.deadline.limit
    breeding = _Breeding(
        job.costs,
        _MISSING_LEG * typical_leg(job.costs, np.arange(size)),
        job.start,
        parameters.tournament,
        parameters.mutation_rate,
        parameters.two_opt_rate,
        new_rng(job.seed),
        np.empty((2, size), np.int64),
        np.empty(size, np.int64),
        np.empty((2, size)),
    )
    parents, children = (_unborn(parameters.population, size - 1, drones) for _ in range(2))
    elites = round(parameters.elite_share * parameters.population)
    last = min(parameters.generations or 2**62, 2**62 if job.iterations is None else job.iterations)
    born = _fill(breeding, parents, children, 0, True, limit)
    record = None
    for generation in range(last + 1):
        ranking = children.longest[:born].argsort(kind="stable")
        if record is None or children.longest[ranking[0]] < record:
            record, stops = children.longest[ranking[0]], children.stops[ranking[0]]
            yield [stops[a:b].tolist() for a, b in pairwise(children.breaks[ranking[0]])]
        if generation == last or job.deadline.expired:
            break
        parents, children = children, parents
        for old, new in zip(parents, children, strict=True):
            new[:elites] = old[ranking[:elites]]
        born = _fill(breeding, parents, children, elites, False, limit)
        job.moves += born - elites
    job.stalled = generation == parameters.generations


def _unborn(population: int, stops: int, drones: int) -> _Generation:
    breaks = np.zeros((population, drones + 1), np.int64)
    breaks[:, -1] = stops
    return _Generation(np.empty((population, stops), np.int64), breaks, np.empty(population))


@inlined
def _leg(breeding: _Breeding, tail: int, head: int) -> float:
    cost = breeding.costs[tail, head]
    return breeding.missing_leg if cost == np.inf else cost


@helper
def _tournament(breeding: _Breeding, longest: np.ndarray) -> int:
    winner = below(breeding.rng, len(longest))
    for _ in range(breeding.tournament - 1):
        rival = below(breeding.rng, len(longest))
        if longest[rival] < longest[winner]:
            winner = rival
    return winner


@helper
def _cross(breeding: _Breeding, mother: np.ndarray, father: np.ndarray, child: np.ndarray) -> None:
    """From a random stop, keep taking the cheaper of the parents' next legs, or else any stop."""
    nexts, places = breeding.nexts, breeding.places
    for place in range(len(child)):
        nexts[0, mother[place - 1]], nexts[1, father[place - 1]] = mother[place], father[place]
        child[place], places[mother[place]] = mother[place], place
    chosen = _TAKEN
    for place in range(len(child)):
        if chosen == _TAKEN:
            chosen = place + below(breeding.rng, len(child) - place)
        stop, displaced = child[chosen], child[place]
        child[chosen], places[displaced] = displaced, chosen
        child[place], places[stop] = stop, _TAKEN
        first, second = nexts[0, stop], nexts[1, stop]
        if breeding.costs[stop, second] < breeding.costs[stop, first]:
            first, second = second, first
        chosen = places[second] if places[first] == _TAKEN else places[first]


@helper
def _note_legs(breeding: _Breeding, route: np.ndarray, first: int, last: int) -> None:
    """Put the legs after these places side by side, which spares 2-opt most of its cache misses."""
    for place in range(first, last + 1):
        after = route[place + 1] if place + 1 < len(route) else breeding.depot
        breeding.legs[0, place] = _leg(breeding, route[place], after)
        breeding.legs[1, place] = _leg(breeding, after, route[place])


@helper
def _reverse_runs(breeding: _Breeding, route: np.ndarray, i: int) -> bool:
    """Reverse each run from place i that is cheaper backwards. Return whether any was."""
    onward, backward = breeding.legs[0], breeding.legs[1]
    before = route[i - 1] if i else breeding.depot
    entry, turning, is_changed = _leg(breeding, before, route[i]), 0.0, False
    for j in range(i + 1, len(route)):
        after = route[j + 1] if j + 1 < len(route) else breeding.depot
        turning += backward[j - 1] - onward[j - 1]
        old = entry + onward[j]
        new = _leg(breeding, before, route[j]) + turning + _leg(breeding, route[i], after)
        if new < old - _LEAST_GAIN * abs(old):
            for step in range((j - i + 1) // 2):
                route[i + step], route[j - step] = route[j - step], route[i + step]
            _note_legs(breeding, route, i, j)
            entry, turning, is_changed = _leg(breeding, before, route[i]), -turning, True
    return is_changed


@helper
def _two_opt(breeding: _Breeding, route: np.ndarray, limit: Limit) -> None:
    for _ in range(_MOST_PASSES):
        _note_legs(breeding, route, 0, len(route) - 1)
        is_changed = False
        for i in range(len(route) - 1):
            if i % 16 == 0 and expired(limit):
                return
            is_changed |= _reverse_runs(breeding, route, i)
        if not is_changed:
            return


@inlined
def _insert_break(breaks: np.ndarray, place: int, value: int) -> None:
    while breaks[place - 1] > value:
        breaks[place] = breaks[place - 1]
        place -= 1
    breaks[place] = value


@helper
def _draw(breeding: _Breeding, stops: np.ndarray, breaks: np.ndarray) -> None:
    for place in range(len(stops)):
        stops[place] = place + (place >= breeding.depot)
    shuffle(breeding.rng, stops, len(stops))
    for drone in range(1, len(breaks) - 1):
        _insert_break(breaks, drone, below(breeding.rng, len(stops) + 1))


@helper
def _breed(
    breeding: _Breeding, parents: _Generation, stops: np.ndarray, breaks: np.ndarray
) -> None:
    rng = breeding.rng
    mother, father = _tournament(breeding, parents.longest), _tournament(breeding, parents.longest)
    _cross(breeding, parents.stops[mother], parents.stops[father], stops)
    for drone in range(1, len(breaks) - 1):
        _insert_break(breaks, drone, parents.breaks[mother if below(rng, 2) else father, drone])
    if uniform(rng) < breeding.mutation_rate:
        a, b = below(rng, len(stops)), below(rng, len(stops))
        stops[a], stops[b] = stops[b], stops[a]


@helper
def _route_cost(breeding: _Breeding, route: np.ndarray) -> float:
    cost, here = 0.0, breeding.depot
    for place in range(len(route)):
        cost, here = cost + _leg(breeding, here, route[place]), route[place]
    return cost + _leg(breeding, here, breeding.depot) if len(route) else 0.0


@lean_kernel
def _fill(
    breeding: _Breeding,
    parents: _Generation,
    children: _Generation,
    elites: int,
    is_first: bool,
    limit: Limit,
) -> int:
    """Make the members after the elites: at random, or from `parents`. Return how many exist."""
    for member in range(elites, len(children.longest)):
        stops, breaks = children.stops[member], children.breaks[member]
        if is_first:
            _draw(breeding, stops, breaks)
        else:
            _breed(breeding, parents, stops, breaks)
        is_improved = not is_first and uniform(breeding.rng) < breeding.two_opt_rate
        children.longest[member] = -np.inf
        for drone in range(len(breaks) - 1):
            route = stops[breaks[drone] : breaks[drone + 1]]
            if is_improved:
                _two_opt(breeding, route, limit)
            children.longest[member] = max(children.longest[member], _route_cost(breeding, route))
        if expired(limit):
            return member + 1
    return len(children.longest)
