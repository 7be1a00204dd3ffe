"""The warm table: cost matrices between places, patched row by row as the places change."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.detours import Detours, DetoursOnDemand
from planner.costs.endpoints import Endpoint, EndpointRows
from planner.costs.flight.model import FlightModel
from planner.costs.geometry import outlines
from planner.costs.geometry.geodesy import Floats, Indices, Plane, distance_m
from planner.costs.geometry.obstacles import Obstacles
from planner.costs.geometry.zones import Shape, ZoneMap
from planner.costs.matrices import Matrices
from planner.costs.objective import Objective
from planner.costs.on_demand import MOST_ROWS_IN_A_MATRIX, Legs, LegsOnDemand
from planner.costs.pricing import Pricing, join
from planner.costs.vertical.high_ground import Ceilings, HighGroundMap
from planner.costs.vertical.relief import Relief
from planner.errors import InputError
from planner.mission.conditions import Zone
from planner.mission.model import Position

MAX_MARGIN_M = 10_000.0
# The map is drawn afresh once every place is this far from its origin.
_MOVED_ON_M = 50_000.0
# Matrices for old winds and aircraft are dropped beyond this many, or this many cells in all.
_MATRICES_KEPT = 48
_CELLS_KEPT = 80_000_000
_LEGS_KEPT = 20_000
_TIME = Objective()
_OPEN_SKY = Ceilings()


class CostTable:
    """Costs between places, for any aircraft and wind, round one set of zones and over one ground.

    Setters only take note. A matrix is built when first asked for and patched from then on. It is a
    read-only view that holds until the next change, with inf for a leg that cannot be flown.
    A table that `is_large` keeps none, and gives something that prices legs as they are looked up.
    """

    def __init__(self) -> None:
        self._places = EndpointRows()
        self._zones: tuple[Zone, ...] = ()
        self._margin_m = 0.0
        self._loss_price_m = _TIME.loss_price_m
        self._plane = Plane(0.0, 0.0)
        self._zone_map: ZoneMap | None = None
        self._met: set[int] = set()
        self._detours: Detours | None = None
        self._detours_for: tuple[object, ...] | None = None
        self._matrices: dict[Hashable, Matrices] = {}
        self._current: tuple[int, Indices, Pricing] | None = None
        self._relief: Relief | None = None
        self._ceilings = Ceilings()
        self._high_ground: HighGroundMap | None = None
        self._known_legs: dict[Hashable, dict[Any, Any]] = {}

    def rows(self, keys: Iterable[Hashable]) -> Indices:
        """The row of each key. Removing a place may move another."""
        return np.fromiter(map(self._places.row_of.__getitem__, keys), np.intp)

    def set_endpoints(self, places: Mapping[Any, Endpoint]) -> None:
        self._places.replace(places)

    def set_zones(
        self, zones: Iterable[Zone], margin_m: float, objective: Objective = _TIME
    ) -> None:
        """The objective says how long a detour round a risk zone is worth flying."""
        if not 0 <= margin_m <= MAX_MARGIN_M:
            raise InputError(f"margin: {margin_m:g} is outside 0..{MAX_MARGIN_M:g} m")
        wanted = tuple(zones), margin_m, objective.loss_price_m
        if wanted != (self._zones, self._margin_m, self._loss_price_m):
            self._zones, self._margin_m, self._loss_price_m = wanted
            self._current = None

    def set_relief(self, relief: Relief | None, ceilings: Ceilings = _OPEN_SKY) -> None:
        """Ground that is too high to clear under the ceilings is flown round, as a zone is."""
        if relief != self._relief:
            self._matrices.clear()
        if (relief, ceilings) != (self._relief, self._ceilings):
            self._relief, self._ceilings = relief, ceilings
            self._current = self._high_ground = None

    @property
    def plane(self) -> Plane:
        return self._pricing()[1].plane

    @property
    def is_large(self) -> bool:
        return len(self._places.keys) > MOST_ROWS_IN_A_MATRIX

    @property
    def has_zones_near(self) -> bool:
        return self._pricing()[1].detours is not None

    def known_legs(self, key: Hashable) -> dict[Any, Any]:
        """Room for legs that are slow to lay out. It is emptied when the zones change."""
        self._pricing()
        if sum(map(len, self._known_legs.values())) + len(self._known_legs) > _LEGS_KEPT:
            self._known_legs.clear()
        return self._known_legs.setdefault(key, {})

    def xy(self) -> Floats:
        """Each row's metres east and north on a flat map."""
        pricing = self._pricing()[1]
        return pricing.plane.flatten(pricing.places.points)

    def distance_m(self) -> Legs:
        return self._refreshed("distance", self._pricing()[1].distance_m)[0]

    def lengths_m(self, a: Indices, b: Indices) -> Floats:
        """Some entries of `distance_m`, without the rest of the matrix."""
        return self._pricing()[1].distance_m(a, b)

    def duration_s(self, model: FlightModel) -> Legs:
        """Flight times, with a typical corner at each end of a leg."""
        return self._flight(model, "time")

    def energy_wh(self, model: FlightModel) -> Legs:
        """Energies, with a sharp corner at each end of a leg so as to err on the high side."""
        return self._flight(model, "energy")

    def objective(self, model: FlightModel, objective: Objective) -> Legs:
        """What the search minimises: in its criterion's unit if there is just one, else metres."""
        pricing, shares = self._pricing()[1], objective.shares
        sources: dict[str, Callable[[], Legs]] = {
            "distance": self.distance_m,
            "time": partial(self.duration_s, model),
            "energy": partial(self.energy_wh, model),
        }
        has_risk = pricing.detours is not None and pricing.detours.roadmap.has_risk
        if len(shares) == 1 and not has_risk:
            (name,) = shares
            if name in sources and (name != "distance" or not model.wind.speed_m_s):
                return sources[name]()
        matrices = {name: get() for name, get in sources.items() if name in {"time", *shares}}

        def joined(a: Indices, b: Indices) -> Floats:
            measured = {name: matrix[a, b] for name, matrix in matrices.items()}
            if "wear" in shares:
                measured["wear"] = pricing.strain_s(a, b)
            return join(objective, model, measured, pricing.hazard(a, b))

        return self._refreshed((objective, model), joined)[0]

    def blocked(self, key: Hashable) -> str | None:
        """Why no leg may lead to or from a place, if that is so."""
        detours = self._pricing()[1].detours
        return detours.refusals.get(self._places.row_of[key]) if detours else None

    def why_not(self, a: Hashable, b: Hashable, model: FlightModel) -> str | None:
        """Why the leg from `a` to `b` cannot be flown, if that is so."""
        if refusal := self.blocked(b) or self.blocked(a) or self.obstacle([a], [b]):
            return refusal
        pricing, rows = self._pricing()[1], self.rows([a, b])
        if a != b and math.isinf(pricing.flight(model, ["time"], rows[:1], rows[1:])[0, 0]):
            wind = f"{model.wind.speed_m_s:.3g} m/s from {model.wind.from_deg % 360:.0f}°"
            return f"the wind ({wind}) is too strong for the aircraft to hold the course"
        return None

    def obstacle(self, starts: Sequence[Hashable], ends: Sequence[Hashable]) -> str | None:
        """Why the zones leave no way for one of these legs, if that is so."""
        if detours := self._pricing()[1].detours:
            a, b = self.rows(starts), self.rows(ends)
            for leg in detours.without_way(a, b):
                refusal = self.blocked(ends[leg]) or self.blocked(starts[leg])
                return refusal or f"cut off by {detours.divider(a[leg], b[leg])}"
        return None

    def detours(self, starts: Sequence[Hashable], ends: Sequence[Hashable]) -> list[list[Position]]:
        """For each leg, the corners at which it bends round the zones. They have no height."""
        pricing = self._pricing()[1]
        found: list[list[Position]] = [[] for _ in starts]
        if detours := pricing.detours:
            a, b = self.rows(starts), self.rows(ends)
            for leg, path in detours.paths(a, b):
                if path is not None:
                    corners = pricing.plane.unproject(path[1:-1]).tolist()
                    found[leg] = [Position(*spot) for spot in corners]
        return found

    def way_round(self, a: Hashable, b: Hashable, avoid: Sequence[BaseGeometry]) -> Floats | None:
        """The shortest track on the map that keeps out of the zones and out of `avoid`."""
        start, end = self.rows([a, b]).tolist()
        if detours := self._pricing()[1].detours:
            return detours.way_round(start, end, avoid)
        return Obstacles((), 0.0).way_round(self.xy()[[start, end]], avoid)

    def is_clear(self, track: Floats) -> bool:
        """Whether a track on the map keeps the margin from every zone, and takes no risk."""
        if (detours := self._pricing()[1].detours) is None:
            return True
        is_free = detours.obstacles.free_air.covers(shapely.LineString(track))
        return bool(is_free) and not detours.roadmap.hazard(track[:-1], track[1:]).any()

    def _flight(self, model: FlightModel, criterion: str) -> Legs:
        # With a battery to watch, both will be asked for, and they are cheaper together.
        limited = math.isfinite(model.performance.capacity_wh)
        criteria = ("time", "energy") if limited else (criterion,)
        costs = partial(self._pricing()[1].flight, model, criteria)
        if self.is_large:
            return LegsOnDemand(partial(self._pricing()[1].flight, model, (criterion,)), 0)
        return self._refreshed((criteria, model), costs, len(criteria))[criteria.index(criterion)]

    def _refreshed(
        self, name: Hashable, costs: Callable[[Indices, Indices], Floats], depth: int = 1
    ) -> Sequence[Legs]:
        stamps = self._pricing()[0]
        if self.is_large:
            return [LegsOnDemand(costs, None)]
        matrices = self._matrices.pop(name, None) or Matrices(depth)
        kept = max(3, min(_MATRICES_KEPT, _CELLS_KEPT // max(len(stamps) ** 2, 1)))
        while len(self._matrices) >= kept:
            del self._matrices[next(iter(self._matrices))]
        self._matrices[name] = matrices
        return matrices.refreshed(stamps, costs)

    def _pricing(self) -> tuple[Indices, Pricing]:
        """The rows' stamps and their geometry, brought up to date."""
        if self._current is None or self._current[0] != self._places.version:
            stamps, places = self._places.arrays()
            self._follow_the_job()
            if self.is_large:
                self._matrices.clear()
            self._refresh_detours(stamps, places.points)
            pricing = Pricing(self._plane, places, self._detours, self._relief)
            self._current = self._places.version, stamps, pricing
        return self._current[1:]

    def _follow_the_job(self) -> None:
        places = self._places.by_row
        is_new = self._detours_for is None
        if places and (
            is_new or all(distance_m(p, self._plane.origin) > _MOVED_ON_M for p in places)
        ):
            # The middle one by latitude, so that one stray point does not become the origin.
            middle = sorted(places)[len(places) // 2]
            self._plane = Plane(middle.lat, middle.lon)
            self._zone_map = self._detours = self._detours_for = self._high_ground = None
            self._matrices.clear()

    def _refresh_detours(self, stamps: Indices, points: Floats) -> None:
        """Keep the ways round the zones, unless the zones in the job's way have changed."""
        if not len(stamps):
            return
        xy = self._plane.flatten(points) if self._zones or self._relief else np.empty((0, 2))
        shapes = [*self._shapes_in_the_way(xy), *self._high_ground_near(xy)]
        kind = DetoursOnDemand if self.is_large else Detours
        wanted = (
            (kind, self._margin_m, self._loss_price_m, *(s.zone for s in shapes)) if shapes else ()
        )
        before = detours = self._detours
        if wanted != self._detours_for:
            self._known_legs.clear()
            detours = kind(shapes, self._margin_m, self._loss_price_m) if shapes else None
        if detours:
            detours.refresh(stamps, xy, [place.is_fixed for place in self._places.by_row])
        self._detours, self._detours_for = detours, wanted
        if (
            type(before) is type(detours) is Detours
            and before
            and detours
            and before is not detours
        ):
            changed = detours.differs_from(before, len(stamps))
            for matrices in self._matrices.values():
                matrices.spoil(changed)
        elif before is not detours:
            self._matrices.clear()

    def _high_ground_near(self, xy: Floats) -> list[Shape]:
        if self._relief is None or self._ceilings == _OPEN_SKY:
            return []
        if self._high_ground is None or not self._high_ground.serves(xy):
            self._high_ground = HighGroundMap(self._relief, self._ceilings, self._plane, xy)
        return self._high_ground.shapes

    def _shapes_in_the_way(self, xy: Floats) -> list[Shape]:
        if not self._zones:
            return []
        if self._zone_map is None or self._zone_map.zones is not self._zones:
            self._zone_map, self._met = ZoneMap(self._zones, self._plane.origin), set()
        spare_m = 4 * (self._margin_m + outlines.tolerance_m(self._margin_m))
        # A zone stays in once met, or each stop visited at the job's edge might cost a rebuild.
        self._met.update(self._zone_map.in_the_way(xy.min(axis=0), xy.max(axis=0), spare_m))
        return [self._zone_map.shape(index) for index in sorted(self._met)]
