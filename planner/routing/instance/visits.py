"""The search's nodes: each a stop, a block or a barrier, with its place among the barriers."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from planner.costs.endpoints import Endpoint
from planner.mission.model import Barrier, Step, Stop

PlacesByStep = Mapping[str, tuple[Endpoint, ...]]


class Visit(NamedTuple):
    """Steps that are flown together, through `places`.

    Sections never fall along a route. Free visits share an even one, and each visit that stays put
    has an odd one to itself. The later part of a split block first flies to `rejoin`, the waypoint
    before it, so that the leg between the parts is not left out.
    """

    steps: tuple[Step, ...]
    places: tuple[Endpoint, ...]
    section: int
    rejoin: Stop | None = None

    @property
    def stops(self) -> list[Stop]:
        return [step for step in self.steps if isinstance(step, Stop)]

    @property
    def stays_put(self) -> bool:
        return self.section % 2 == 1

    @property
    def is_half_a_line(self) -> bool:
        """One end of a sweep line. Only a drone that is on the line now may fly to it."""
        first = self.steps[0]
        return len(self.steps) == 1 and isinstance(first, Stop) and first.sweep is not None

    @property
    def has_barrier(self) -> bool:
        return self.stays_put and any(isinstance(step, Barrier) for step in self.steps)


def make_visits(
    steps: Sequence[Step], places: PlacesByStep, left_out: Container[str]
) -> list[Visit]:
    """Group a mission's steps. A stop that is `left_out` still parts the sections, if pinned."""
    visits: list[Visit] = []
    section = 0
    for run in _runs(steps):
        first = run[0]
        stays_put = isinstance(first, Barrier) or first.pinned
        if len(run) == 1 and not stays_put and first.id not in left_out:
            visits.append(Visit((first,), places[first.id], section))
            continue
        kept = tuple([step for step in run if step.id not in left_out])
        through = tuple([place for step in kept for place in places[step.id]])
        # A jump goes nowhere itself, and a landing must follow its approach directly.
        if isinstance(first, Barrier) and visits and (not through or visits[-1].stays_put):
            before = visits.pop()
            kept, through = before.steps + kept, before.places + through
        if kept:
            visits.append(Visit(kept, through, section + stays_put))
        section += 2 * stays_put
    return visits


def _runs(steps: Sequence[Step]) -> Iterator[list[Step]]:
    run: list[Step] = []
    block = None
    for step in steps:
        own_block = step.block if isinstance(step, Stop) else None
        if run and (own_block is None or own_block != block):
            yield run
            run = []
        run.append(step)
        block = own_block
    if run:
        yield run
