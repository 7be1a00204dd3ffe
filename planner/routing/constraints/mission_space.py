"""No mission file has more items than its vehicle can hold.

The search ignores this limit, since a good order stays good wherever it is cut. The rest of a
route becomes the next sortie. The daemon needs none of this, as it extends a mission in flight.
"""

from collections.abc import Iterator
from itertools import filterfalse

from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance, Routes

_Route = tuple[int, ...]


def cut_to_the_space(
    instance: Instance, sorties: SortieCache, routes: Routes
) -> tuple[Routes, list[int]]:
    """Routes that each fit their vehicle, and the visits cut from them, in the order planned."""
    fitted, left = [], []
    for drone, prepared in enumerate(instance.fleet):
        parts = [
            part
            for number, route in enumerate(routes[drone])
            for part in _parts(instance, sorties, drone, route, is_first=number == 0)
        ]
        flown = [part for part, fits in parts if fits][: 1 if prepared.flies_once else None]
        served = {index for part in flown for index in part}
        left += [index for part, _ in parts for index in part if index not in served]
        fitted.append(tuple(flown))
    return tuple(fitted), left


def _parts(
    instance: Instance, sorties: SortieCache, drone: int, route: _Route, *, is_first: bool
) -> Iterator[tuple[_Route, bool]]:
    """The route in pieces, each as long as will fit, and whether it does fit.

    Stops that are bound to each other go into the piece of the first of them.
    """
    prepared = instance.fleet[drone]
    space = prepared.drone.items_a_sortie

    def as_routes(part: _Route) -> list[_Route]:
        return [part] if is_first else [(), part]

    def excess_items(part: _Route) -> int:
        flown = sorties.fly(drone, as_routes(part))[0]
        return len(flown.assembly.items) - (space or 0)

    def start_of(count: int) -> _Route:
        if not instance.setup.parcels.pairs:
            return route[:count]
        taken = {other for index in route[:count] for other in instance.with_its_pairs(index)}
        return tuple(index for index in route if index in taken)

    was_cut = False
    while (
        space is not None and route and (was_cut or len(route) > space or excess_items(route) > 0)
    ):
        count = min(len(route), space)
        while count and (excess := excess_items(start_of(count))) > 0:
            count -= max(1, count * excess // (space + excess))
        # A piece may have a longer way home than the whole route has, so it is tested.
        while count and not sorties.allows(drone, as_routes(start_of(count))):
            count -= 1
        part = start_of(count or int(not is_first))
        yield part, bool(count) or is_first
        route, is_first, was_cut = tuple(filterfalse(set(part).__contains__, route)), False, True
        if prepared.flies_once:
            yield route, False
            return
    if route or is_first:
        yield route, True
