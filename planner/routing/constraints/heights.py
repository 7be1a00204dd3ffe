"""A stop is flown only at a height that the ground, the height limit and the zones allow."""

import math
from collections.abc import Iterator

import numpy as np

from mavlink_bridge.items import Frame
from planner.costs.vertical.bands import BandMap
from planner.costs.vertical.relief import SAME_HEIGHT_M
from planner.mission.assemble import waypoint
from planner.mission.commands import heights_within_m
from planner.mission.model import Stop
from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Instance, Refusals
from planner.routing.instance.setup import Setup

_ROUNDING_M = 0.01
_AT_ZERO = "at altitude 0, to which this autopilot would descend; give it another"
_UNKNOWN_GROUND = "its height is above the ground, which is not known there"


class SafeHeights(Constraint):
    """The estimates know the ground only roughly, so some leg that they allow may have no way."""

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        self._reasons: dict[int, str] = {}

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        relief, bands, stops = prepared.airspace.relief, setup.zones.bands[prepared], setup.stops
        at_zero = {s.id: _AT_ZERO for s in stops if _is_refused_at_zero(s, prepared)}
        if not stops or not (relief or bands):
            unknown = (s for s in stops if _lacks_ground(s, setup, prepared))
            return at_zero | {s.id: _UNKNOWN_GROUND for s in unknown}
        places = [prepared.places[stop.id][0] for stop in stops]
        lat, lon, alt, _, _, rise_m = np.array(places, dtype=float).T
        within_m = [heights_within_m(stop) for stop in stops]
        low_m, high_m = (alt + [pick(each) for each in within_m] for pick in (min, max))
        ground_m = relief.ground_m(lat, lon) if relief else np.full(len(stops), np.nan)
        found = [
            (index, _UNKNOWN_GROUND)
            for index in np.flatnonzero(np.isnan(ground_m)).tolist()
            if _lacks_ground(stops[index], setup, prepared)
        ]
        if relief:
            floor_m = relief.floor_m(lat, lon)
            found += _off_the_ground(
                prepared, low_m - ground_m, high_m - ground_m, floor_m - ground_m
            )
        if bands:
            plane, top_m = setup.table.plane, np.maximum(high_m, alt + rise_m)
            zones = BandMap(bands, plane.origin, setup.problem.margin_m)
            found += zones.refusals(plane.project(lat, lon), low_m, top_m, ground_m)
        return at_zero | {stops[index].id: reason for index, reason in reversed(found)}

    def violation(self, sortie: Sortie) -> str | None:
        return next((f"it is {why}" for why in sortie.closed_legs.values()), None)

    def learn(self, failed: Sortie) -> None:
        """Rule out each visit that cannot be flown even alone, and else just the leg.

        A wing may yet reach a visit by way of others, which give it room to climb.
        """
        hovers = self.instance.fleet[failed.drone].model.performance.hovers
        instance, estimates, drone = self.instance, self.instance.estimates, failed.drone
        for ends, why in failed.closed_legs.items():
            visits = [None if id_ is None else instance.visit_of.get(id_) for id_ in ends]
            is_a_stops_fault = False
            for index in {index for index in visits if index is not None}:
                self._reasons[index] = why
                if hovers and self.sorties.fly(drone, [(index,)])[0].closed_legs:
                    instance.allowed[drone, index], is_a_stops_fault = False, True
            if not is_a_stops_fault:
                nodes = estimates.nodes(drone, failed.number, ())
                leg = tuple(
                    node if at is None else at for at, node in zip(visits, nodes, strict=True)
                )
                estimates.matrix("cost", drone)[leg] = math.inf
                estimates.matrix("duration_s", drone)[leg] = math.inf

    def holds_back(self, index: int) -> str | None:
        return self._reasons.get(index)


def _is_refused_at_zero(stop: Stop, prepared: PreparedDrone) -> bool:
    if stop.alt != 0 or stop.seq is not None or stop.frame == Frame.TERRAIN:
        return False
    return bool(prepared.firmware.item_flaw(waypoint(stop.lat, stop.lon, stop.alt, stop.frame)))


def _lacks_ground(stop: Stop, setup: Setup, prepared: PreparedDrone) -> bool:
    """With no terrain, a height above the ground is left to an autopilot that has its own."""
    if stop.frame != Frame.TERRAIN or stop.seq is not None:
        return False
    item = waypoint(stop.lat, stop.lon, stop.alt, stop.frame)
    return setup.problem.terrain is not None or bool(prepared.firmware.item_flaw(item))


def _off_the_ground(
    prepared: PreparedDrone, low_m: np.ndarray, high_m: np.ndarray, floor_m: np.ndarray
) -> Iterator[tuple[int, str]]:
    """All three are above the ground, which is NaN where it is unknown."""
    relief = prepared.airspace.relief
    assert relief is not None
    limit = f"the height limit of {relief.max_height_m:g} m"
    for index in np.flatnonzero(low_m < -_ROUNDING_M).tolist():
        yield index, f"{max(-low_m[index], 1):.0f} m under the ground"
    for index in np.flatnonzero(high_m > relief.max_height_m + _ROUNDING_M).tolist():
        yield index, f"{high_m[index]:.0f} m above the ground, which is over {limit}"
    for index in np.flatnonzero(floor_m > relief.max_height_m - SAME_HEIGHT_M).tolist():
        yield index, f"so near a cliff that no height keeps both the clearance and {limit}"
    if not prepared.model.performance.hovers:
        for index in np.flatnonzero(low_m < floor_m - SAME_HEIGHT_M).tolist():
            yield index, "lower than the clearance, and a wing cannot come down to it on the spot"
