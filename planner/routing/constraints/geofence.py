"""The range, ceiling and floor of a vehicle's own fence, and those that the user set in `[job]`."""

from collections.abc import Iterator, Sequence

import numpy as np

from mavlink_bridge.limits import Geofence
from planner.costs.geometry.geodesy import Spot, geocentric, surface_distance_m
from planner.mission.model import Home
from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Refusals
from planner.routing.instance.setup import Setup

_ROUNDING_M = 0.01
_VEHICLE = (
    "beyond the vehicle's fence, which allows {:g} m from home",
    "above the vehicle's fence, which allows {:g} m",
    "below the vehicle's fence, which needs {:g} m",
)
_JOB = (
    "beyond job.range_m, which allows {:g} m from home",
    "above job.max_alt_m, which allows {:g} m",
    "below job.min_alt_m, which needs {:g} m",
)


class WithinFence(Constraint):
    """A straight leg between two points within these limits is within them too.

    `Setup` keeps detours within range, and the itinerary keeps its own waypoints between floor
    and ceiling. The exact test catches what is left: a detour, in a fleet whose ranges differ.
    """

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        if prepared.fence == Geofence():
            return {}
        owners = [id_ for id_, places in setup.places.items() for _ in places]
        points = [place[:3] for places in setup.places.values() for place in places]
        fences = (setup.problem.job_fence, _JOB), (prepared.drone.limits.fence, _VEHICLE)
        return {
            owners[index]: reason
            for fence, reasons in fences
            for index, reason in _breaches(points, prepared.home, fence, reasons)
        }

    def violation(self, sortie: Sortie) -> str | None:
        return None if self._first_beyond(sortie) is None else "the way there leaves the fence"

    def learn(self, failed: Sortie) -> None:
        """Keep the drone from the visit that the faulty leg leads to, or else comes from."""
        instance, at = self.instance, self._first_beyond(failed) or 0
        later = (instance.visit_of[stop] for stop, index in failed.reached.items() if index >= at)
        instance.allowed[failed.drone, next(later, failed.route[-1])] = False

    def _first_beyond(self, sortie: Sortie) -> int | None:
        """Where the drone is now, and the ends that the user drew, are not ours to change."""
        prepared, mission = self.instance.fleet[sortie.drone], self.instance.problem.mission
        if prepared.fence.max_distance_m is None:
            return None
        fixed: list[Spot] = [sortie.path[0], *mission.prefix_path, *mission.suffix_path]
        exempt = {(spot.lat, spot.lon) for spot in fixed}
        fence = Geofence(max_distance_m=prepared.fence.max_distance_m)
        beyond = _breaches([point[:3] for point in sortie.path], prepared.home, fence, _VEHICLE)
        return next((index for index, _ in beyond if sortie.path[index][:2] not in exempt), None)


def _breaches(
    points: Sequence[tuple[float, float, float]],
    home: Home,
    fence: Geofence,
    reasons: Sequence[str],
) -> Iterator[tuple[int, str]]:
    """The index of each point that is beyond a limit, with the reason. A landing has no floor."""
    lat, lon, alt = np.array(points, dtype=float).reshape(-1, 3).T
    away_m = surface_distance_m(geocentric([home.lat], [home.lon]), geocentric(lat, lon))
    limits = fence.max_distance_m, fence.max_height_m, fence.min_height_m
    measures = (away_m, 1), (alt, 1), (np.where(alt == 0, np.inf, alt), -1)
    for limit_m, (values_m, sign), reason in zip(limits, measures, reasons, strict=True):
        if limit_m is not None:
            for index in np.flatnonzero(sign * (values_m - limit_m) > _ROUNDING_M).tolist():
                yield index, reason.format(round(limit_m, 1))
