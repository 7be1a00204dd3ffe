"""One drone that serves every stop in one flight: a tour search in each section between barriers."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from planner.routing.allowance import Allowance
from planner.routing.network import Network
from planner.search.solve import resolve, solve


class Tour(NamedTuple):
    """`protocol` is that of the largest section."""

    route: list[int]
    stalled: bool
    protocol: tuple[tuple[str, float], ...]


def improve_tour(
    network: Network,
    route: Sequence[int],
    ranks: Sequence[int],
    fixed: int,
    allowance: Allowance,
    share: float,
    *,
    is_warm: bool,
) -> Tour:
    """Re-order all of `route` but its first `fixed` visits, with this `share` of the allowance."""
    nodes = [network.start(0), *route, network.end(0)]
    sections = _sections([ranks[index] for index in route[fixed:]], offset=fixed + 1)
    left = sum(map(len, sections)) / share
    stalled, protocol = True, ()
    for section in sorted(sections, key=len):
        span = slice(section.start - 1, section.stop + 1)
        members = np.array(nodes[span])
        costs = network.matrix("cost", 0).take(members, axis=0).take(members, axis=1)
        options = {
            "end": len(members) - 1,
            "points": network.points[members],
            "method": allowance.effort.method,
            "parameters": allowance.effort.parameters,
            **allowance.take(min(1.0, len(section) / left)),
        }
        left -= len(section)
        found = (
            resolve(costs, range(len(members)), **options) if is_warm else solve(costs, **options)
        )
        nodes[span] = members[found.order].tolist()
        stalled &= found.stalled or found.optimal
        protocol = tuple(found.protocol)
    return Tour(nodes[1:-1], stalled, protocol)


def _sections(ranks: Sequence[int], offset: int) -> list[range]:
    """The runs of equal rank that leave a choice."""
    sections = []
    for _, run in groupby(ranks):
        section = range(offset, offset := offset + len(list(run)))
        if len(section) > 1:
            sections.append(section)
    return sections
