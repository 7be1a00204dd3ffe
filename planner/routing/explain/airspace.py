"""Says where a plan had to read a zone's heights or hours cautiously."""

from collections.abc import Iterator, Sequence

from planner.costs.geometry.zones import ZoneMap
from planner.costs.vertical.bands import HIGH_FLOOR_M, UNKNOWN_GROUND_M
from planner.mission.conditions import Zone
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.instance import Instance

_MOST_NAMED = 5
_NEAR_M = 100.0


def about_zones(instance: Instance, sorties: Sequence[Sortie]) -> Iterator[str]:
    problem, setup = instance.problem, instance.setup
    lead = setup.fleet[setup.lead]
    limited = [z for z in problem.zones if z.has_heights or z.starts or z.ends]
    if not limited:
        return
    zone_map, xy = ZoneMap(limited, setup.table.plane.origin), setup.table.xy()
    near = [limited[k] for k in zone_map.touching(xy.min(0) - _NEAR_M, xy.max(0) + _NEAR_M)]
    if problem.begins_at is None and (timed := [z for z in near if z.starts or z.ends]):
        yield f"the time is not known, so {_named(timed)} taken to be in force"
    if lead.airspace.relief:
        return
    blocking = {*setup.zones.obstacles, *(band.zone for band in setup.zones.bands[lead])}
    if doubtful := [zone for zone in near if zone in blocking and _rests_on_the_ground(zone)]:
        yield (
            f"with no terrain, {_named(doubtful)} avoided at every height, as a floor or a ceiling "
            f"above the ground or the sea is relied on only {UNKNOWN_GROUND_M:g} m or more from "
            "the flight"
        )
    if lead.guesses_elevation or lead.home.elevation_m is None:
        overhead = (z for z in near if z not in blocking and z.above == "sea" and z.floor_m)
        maps = (ZoneMap([zone], lead.home) for zone in overhead)
        if under := [m.zones[0] for m in maps if any(m.cut_by(each.path) for each in sorties)]:
            yield (
                f"home's elevation is not known, and {_named(under)} passed under, with a floor "
                f"{HIGH_FLOOR_M:,.0f} m or more above the sea; check that in mountains"
            )


def _rests_on_the_ground(zone: Zone) -> bool:
    """A zone from the surface up is an obstacle by any reading, unless its ceiling is very low."""
    has_floor = bool(zone.floor_m) and zone.above != "home"
    is_low = zone.ceiling_m is not None and zone.ceiling_m < UNKNOWN_GROUND_M
    return zone.has_heights and (
        has_floor or (is_low and (zone.ceiling_above or zone.above) != "home")
    )


def _named(zones: Sequence[Zone]) -> str:
    names = list(dict.fromkeys(zone.id for zone in zones))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    listed = ", ".join(names[:_MOST_NAMED]) + more
    return f"zones {listed} are" if len(names) > 1 else f"zone {listed} is"
