"""The short names by which `plan`, `status` and the console show stops."""

from planner.mission.model import Mission, Stop
from planner.mission.parse import place_name


def has_name(stop: Stop) -> bool:
    """Whether a person gave it its id. A reader names any other stop after its position."""
    return not stop.id.startswith(place_name(stop.lat, stop.lon))


def short_names(mission: Mission) -> dict[str, str]:
    """By id. A stop with no name goes by its place in the file, which is easier to find."""
    first = 1 if mission.base is None else 2
    return {
        stop.id: stop.id if has_name(stop) else f"#{number}"
        for number, stop in enumerate(mission.stops, first)
    }
