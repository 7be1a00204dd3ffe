"""One drone, one flight, every stop: a tour search in each section between barriers."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from planner.costs.matrices import submatrix
from planner.costs.on_demand import MOST_ROWS_IN_A_MATRIX
from planner.mission.plan import Passes
from planner.routing.instance.instance import Instance
from planner.routing.solve.budget import Budget
from planner.search.solve import resolve, solve


class Tour(NamedTuple):
    """`protocol` is that of the largest section."""

    route: tuple[int, ...]
    stalled: bool
    protocol: Passes


def improve_tour(
    instance: Instance,
    route: Sequence[int],
    fixed: int,
    budget: Budget,
    share: float,
    *,
    is_warm: bool,
) -> Tour:
    """Re-order all of `route` but its first `fixed` visits, with this `share` of the budget."""
    estimates, ranks = instance.estimates, instance.present.ranks
    nodes = [estimates.start(0), *route, estimates.last_end(0)]
    sections = _sections([ranks[index] for index in route[fixed:]], offset=fixed + 1)
    left = sum(map(len, sections)) / share
    stalled = True
    protocol: Passes = ()
    for section in sorted(sections, key=len):
        span = slice(section.start - 1, section.stop + 1)
        members = np.array(nodes[span])
        options = {
            "end": len(members) - 1,
            "points": estimates.points[members],
            "method": budget.effort.method,
            "parameters": budget.effort.parameters,
            **budget.take(min(1.0, len(section) / left)),
        }
        left -= len(section)
        if len(section) > MOST_ROWS_IN_A_MATRIX:
            # So many stops lie close together, and the shortest way is then nearly the cheapest.
            found = solve(initial=range(len(members)) if is_warm else None, **options)
            nodes[span], stalled = (
                members[np.array(found.order)].tolist(),
                stalled and found.stalled,
            )
            continue
        costs = submatrix(estimates.matrix("cost", 0), members, members)
        found = (
            resolve(costs, range(len(members)), **options) if is_warm else solve(costs, **options)
        )
        nodes[span] = members[_facing_forward(np.array(found.order), costs)].tolist()
        stalled &= found.stalled
        protocol = tuple(found.protocol)
    return Tour(tuple(nodes[1:-1]), stalled, protocol)


def _facing_forward(order: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Of two directions that cost the same, the one that is more like the order before."""
    back = np.concatenate([order[:1], order[-2:0:-1], order[-1:]])
    cost, back_cost = (costs[each[:-1], each[1:]].sum() for each in (order, back))
    places = np.arange(len(order))
    return back if back_cost <= cost * (1 + 1e-9) and back @ places > order @ places else order


def _sections(ranks: Sequence[int], offset: int) -> list[range]:
    """The runs of equal rank that leave a choice."""
    sections = []
    for _, run in groupby(ranks):
        section = range(offset, offset := offset + len(list(run)))
        if len(section) > 1:
            sections.append(section)
    return sections
