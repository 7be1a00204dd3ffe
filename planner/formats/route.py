"""A flight as the point and map formats show it: stops in order, and the line flown."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from planner.formats.document import Document
from planner.mission.commands import height_m
from planner.mission.model import Position, Stop
from planner.mission.plan import Flight


class Route(Struct, frozen=True):
    """Altitudes are above home. `numbers` holds the drone and the sortie, if there are several."""

    stops: tuple[Stop, ...]
    path: tuple[Position, ...]
    numbers: dict[str, int]

    @property
    def title(self) -> str:
        return ", ".join(f"{key} {number}" for key, number in self.numbers.items()) or "route"

    def properties(self, stop: Stop) -> dict[str, str | float]:
        """What is known of a stop beside its position, under the names that the readers know."""
        details: dict[str, str | float | None] = {
            "hold_s": stop.hold_s or None,
            "priority": None if stop.priority == 1 else stop.priority,
            "urgent": "yes" if stop.urgent else None,
            "deadline_s": stop.deadline_s,
        }
        given = {key: value for key, value in details.items() if value is not None}
        return {"name": stop.id, "alt": stop.alt, **given, **self.numbers}


def routes_of(flights: Sequence[Flight], document: Document) -> list[Route]:
    """A first point that served as home comes first again, so the output reads as the input did."""
    mission, home = document.mission, document.mission.home
    stops = {
        stop.id: replace(stop, alt=round(height_m(stop.alt, stop.frame, home), 6))
        for stop in mission.stops
    }
    routes: list[Route] = []
    for flight in flights:
        flown = [stops[id] for id in flight.stops if id in stops]
        if document.base and not routes:
            flown.insert(0, document.base)
        numbers = {"drone": flight.drone, "sortie": flight.sortie} if len(flights) > 1 else {}
        routes.append(Route(tuple(flown), flight.path, numbers))
    return routes
