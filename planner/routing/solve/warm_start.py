"""Keeps the last call's routes by their ids, so that the next search goes on from them."""

from planner.routing.instance.instance import Instance, Routes

_Ids = tuple[str, ...]


class WarmStart:
    """A result that was not worth an upload is still the best start for more search."""

    def __init__(self) -> None:
        self._held: list[_Ids] = []
        self._found: list[list[_Ids]] = []

    def remember(self, instance: Instance, routes: Routes) -> None:
        firsts = [visit.steps[0].id for visit in instance.visits]
        self._held = [drone.route for drone in instance.problem.drones]
        self._found = [[tuple(map(firsts.__getitem__, r)) for r in each] for each in routes]

    def recall(self, instance: Instance) -> Routes | None:
        """The last result, if the drones fly on as they did then, or as it told them to."""
        visit_of, forward = instance.visit_of, instance.forward
        entered_by = {instance.visits[i].steps[0].id: i for i in instance.reverse_of.values()}
        if len(self._held) != len(instance.fleet) or instance.problem.keep_order:
            return None

        def visits(ids: _Ids) -> tuple[int, ...]:
            return tuple(dict.fromkeys(visit_of[id_] for id_ in ids if id_ in visit_of))

        seen: set[int] = set()
        routes = []
        for prepared, held, found in zip(instance.fleet, self._held, self._found, strict=True):
            if visits(prepared.drone.route) not in (visits(held), visits(found[0])):
                return None
            sorties = []
            for ids in found if prepared.flies_again else found[:1]:
                ways = (entered_by.get(id_, visit_of[id_]) for id_ in ids if id_ in visit_of)
                unseen = {forward[i]: i for i in ways if forward[i] not in seen}
                sorties.append(tuple(unseen.values()))
                seen.update(unseen)
            routes.append((sorties[0], *filter(None, sorties[1:])))
        return tuple(routes) if seen else None
