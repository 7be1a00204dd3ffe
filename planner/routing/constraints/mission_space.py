"""No mission file has more items than its vehicle can hold.

The search ignores this limit, since a good order stays good wherever it is cut. The rest of a
route becomes the next sortie. The daemon needs none of this, as it extends a mission in flight.
"""

from bisect import bisect_left
from collections.abc import Iterator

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
    """The route in pieces, each as long as will fit, and whether it does fit."""
    prepared = instance.fleet[drone]
    space = prepared.drone.items_a_sortie

    def is_too_long(part: _Route) -> bool:
        sortie = sorties.fly(drone, [part] if is_first else [(), part])[0]
        return space is not None and len(sortie.assembly.items) > space

    while space is not None and route and is_too_long(route[: space + 1]):
        lengths = range(1, min(len(route), space) + 1)
        count = bisect_left(lengths, True, key=lambda length: is_too_long(route[:length]))
        # A cut may part a pair, or have a longer way home than the route's end, so it is tested.
        while count and not sorties.allows(drone, [*[()] * (not is_first), route[:count]]):
            count -= 1
        if count or is_first:
            yield route[:count], True
        else:
            yield route[: (count := 1)], False
        route, is_first = route[count:], False
        if prepared.flies_once:
            yield route, False
            return
    if route or is_first:
        yield route, True
