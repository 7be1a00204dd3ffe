"""Plans over real terrain: `python -m benchmarks.terrain DATA [safety] [order] [speed]`.

DATA/terrain holds davosdorf.tif, sertig_valley.tif, N42E001.hgt.zip and N48W125.hgt.zip.
"""

import argparse
import math
import statistics
import time
import tracemalloc
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from pyproj import Geod

from benchmarks.common.tables import add_write_option, markdown, publish
from mavlink_bridge.items import Command, Frame
from planner.config import Effort
from planner.costs.flight.model import flight_model
from planner.costs.geometry.terrain import Terrain
from planner.costs.table import CostTable
from planner.formats.elevation import read_terrain
from planner.mission.aircraft import Aircraft, Autopilot
from planner.mission.conditions import Zone
from planner.mission.model import Home, Mission, Stop
from planner.mission.plan import Flight
from planner.routing.instance.setup import Setup
from planner.routing.problem import Drone, Problem
from planner.routing.router import Router

GEOD = Geod(ellps="WGS84")
EFFORT = Effort(iterations=1000, seed=1, threads=1)
AUTOPILOTS: tuple[Autopilot | None, ...] = ("ardupilot", "px4", None)


class Site(NamedTuple):
    """A square of `side_m` round any point within `roam_m` of the centre lies within the file."""

    name: str
    file: str
    lat: float
    lon: float
    roam_m: float


MOUNTAINS = (
    Site("Davos", "davosdorf.tif", 46.818, 9.828, 600),
    Site("Sertig", "sertig_valley.tif", 46.74, 9.837, 1200),
    Site("Andorra", "N42E001.hgt.zip", 42.55, 1.55, 6000),
)
FINE_TILE = Site("Olympic", "N48W125.hgt.zip", 48.08, -124.2, 3000)


def moved(lat: float, lon: float, rng: Random, reach_m: float) -> tuple[float, float]:
    north_m, east_m = rng.uniform(-reach_m, reach_m), rng.uniform(-reach_m, reach_m)
    lon, lat, _ = GEOD.fwd(
        lon, lat, math.degrees(math.atan2(east_m, north_m)), math.hypot(east_m, north_m)
    )
    return lat, lon


def job(site: Site, terrain: Terrain, rng: Random, stops: int, side_m: float) -> Problem:
    """Home and the stops lie at random on known ground, and the stops are 50 m above it."""
    centre, spots = moved(site.lat, site.lon, rng, site.roam_m), list[tuple[float, float]]()
    while len(spots) <= stops:
        spot = moved(*centre, rng, side_m / 2)
        spots += [spot] * math.isfinite(terrain.height_m(*spot))
    home = Home(*spots[0], terrain.height_m(*spots[0]))
    steps = tuple(Stop(str(k), *spot, 50.0, Frame.TERRAIN) for k, spot in enumerate(spots[1:]))
    return Problem(Mission(steps, home), (Drone(home),), terrain=terrain)


def flown_by(problem: Problem, autopilot: Autopilot | None) -> Problem:
    return replace(problem, drones=(replace(problem.drones[0], autopilot=autopilot),))


def margins_m(problem: Problem, flight: Flight) -> tuple[float, float]:
    """The least room above the clearance and below the height limit, from the items alone.

    Every 5 m, the ground is sampled under the track and on two rings out to the margin.
    """
    home, terrain = problem.drones[0].home, problem.terrain
    assert terrain and home.elevation_m is not None
    points = [(i.lat, i.lon, i.alt) for i in flight.items if i.command != Command.RETURN_TO_LAUNCH]
    assert points[-1][:2] == (home.lat, home.lon), "the return must begin over home"
    bearings = np.tile(np.arange(0, 360, 22.5), 2)
    radii_m = np.repeat([problem.margin_m, problem.margin_m / 2], 16)
    above_m, below_m = math.inf, math.inf
    for (lat, lon, from_m), (end_lat, end_lon, to_m) in pairwise(points):
        course, _, length_m = GEOD.inv(lon, lat, end_lon, end_lat)
        if length_m < 0.1:
            continue
        along_m = np.append(np.arange(0, length_m, 5.0), length_m)
        lons, lats, _ = GEOD.fwd(*np.broadcast_arrays(lon, lat, course, along_m))
        ring = GEOD.fwd(*np.broadcast_arrays(lons[:, None], lats[:, None], bearings, radii_m))
        ground_m = terrain.heights_m(lats, lons) - home.elevation_m
        highest_m = np.fmax.reduce(terrain.heights_m(ring[1], ring[0]), axis=1) - home.elevation_m
        line_m = from_m + (to_m - from_m) * along_m / length_m
        # An autopilot other than ArduPilot may be at the far height all along.
        far_m = line_m if problem.drones[0].autopilot == "ardupilot" else to_m
        room_m = np.minimum(line_m, far_m) - np.fmax(ground_m, highest_m) - problem.clearance_m
        above_m = np.fmin.reduce(room_m, initial=above_m)
        room_m = ground_m + (problem.max_height_m or math.inf) - np.maximum(line_m, far_m)
        below_m = np.fmin.reduce(room_m, initial=below_m)
    return above_m, below_m


def safety(terrains: dict[Site, Terrain], jobs: int) -> Iterator[tuple[object, ...]]:
    for site, terrain in terrains.items():
        results, skipped, total = [], 0, 0
        for seed in range(jobs // len(terrains)):
            rng = Random(f"{site.name} {seed}")
            problem = job(site, terrain, rng, rng.randint(4, 10), rng.uniform(600, 2500))
            clearance_m = rng.choice([10, 20, 20, 40])
            stops = [replace(s, alt=rng.choice([3, 30, 50, 70])) for s in problem.mission.stops]
            near = (moved(stop.lat, stop.lon, rng, 300) for stop in stops[: rng.choice([0, 2])])
            problem = replace(
                flown_by(problem, rng.choice(AUTOPILOTS)),
                mission=replace(problem.mission, steps=tuple(stops)),
                zones=tuple(Zone(str(k), center=at, radius_m=40) for k, at in enumerate(near)),
                margin_m=rng.choice([10, 10, 25]),
                clearance_m=clearance_m,
                max_height_m=rng.choice([None, 120, clearance_m + 60]),
            )
            plan = Router().plan(problem, replace(EFFORT, iterations=50))
            results += [margins_m(problem, flight) for flight in plan.flights]
            skipped, total = skipped + len(plan.skipped), total + len(stops)
        above_m, below_m = np.min(results, axis=0)
        faults = sum(min(each) < -0.01 for each in results)
        yield (
            site.name,
            len(results),
            f"{skipped} of {total}",
            faults,
            f"{above_m:.2f}",
            f"{below_m:z.2f}",
        )


def order(terrains: dict[Site, Terrain], jobs: int) -> Iterator[tuple[object, ...]]:
    for autopilot in AUTOPILOTS:
        times_s, added, legs = [], 0, 0
        for seed in range(jobs):
            rng, site = Random(seed), MOUNTAINS[seed % len(MOUNTAINS)]
            problem = job(site, terrains[site], rng, rng.randint(30, 60), rng.uniform(2000, 3000))
            problem = flown_by(problem, autopilot)
            level = [replace(stop, frame=Frame.HOME) for stop in problem.mission.stops]
            flat = replace(
                problem, terrain=None, mission=replace(problem.mission, steps=tuple(level))
            )
            route = Router().plan(flat, EFFORT).flights[0].stops
            kept = replace(
                problem, keep_order=True, drones=(replace(problem.drones[0], route=route),)
            )
            (before,), (after,) = (Router().plan(each, EFFORT).flights for each in (kept, problem))
            times_s.append((before.totals.duration_s, after.totals.duration_s))
            added, legs = added + after.owners.count(None) - 2, legs + len(after.stops) + 1
        before_s, after_s = np.array(times_s).T
        saved = 1 - after_s.sum() / before_s.sum(), (1 - after_s / before_s).min()
        yield autopilot or "not known", jobs, *(f"{s:.1%}" for s in saved), f"{added / legs:.1f}"


def speed(path: Path) -> Iterator[tuple[object, ...]]:
    """A fresh terrain each time, so that reading the file is part of the build."""
    model = flight_model(Aircraft(battery_wh=100))

    def build(problem: Problem, table: CostTable, stops: int) -> float:
        started_s = time.process_time()
        Setup(
            replace(problem, mission=replace(problem.mission, steps=problem.mission.steps[:stops])),
            table,
        )
        table.duration_s(model)
        table.energy_wh(model)
        return time.process_time() - started_s

    for side_m in (3000, 15_000):
        problem, table = job(FINE_TILE, read_terrain([path]), Random(0), 209, side_m), CostTable()
        problem = replace(problem, terrain=read_terrain([path]))
        build_s = build(problem, table, 200)
        more_s = statistics.median(build(problem, table, count) for count in range(201, 210))
        tracemalloc.start()
        build(replace(problem, terrain=read_terrain([path])), CostTable(), 200)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield f"{side_m / 1000:g} km", f"{build_s:.2f}", f"{more_s * 1000:.1f}", f"{peak_mb:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("tables", nargs="*", default=["safety", "order", "speed"])
    parser.add_argument("--jobs", type=int, help="(default: 200 for safety, and 9 for order)")
    add_write_option(parser)
    args = parser.parse_args()
    folder = args.data / "terrain"
    terrains = {site: read_terrain([folder / site.file]) for site in (*MOUNTAINS, FINE_TILE)}
    tables = {
        "safety": (
            [
                "Ground",
                "Jobs",
                "Stops skipped",
                "Jobs with a fault",
                "Least room over the clearance (m)",
                "Least room under the limit (m)",
            ],
            safety(terrains, args.jobs or 200),
        ),
        "order": (
            ["Autopilot", "Jobs", "Time saved in all", "On the worst job", "Waypoints added a leg"],
            order(terrains, args.jobs or 9),
        ),
        "speed": (
            ["Side of the job", "Build (s)", "One more stop (ms)", "Memory at the peak (MB)"],
            speed(folder / FINE_TILE.file),
        ),
    }
    for name in args.tables:
        publish(name, markdown(*tables[name]), args.write)


if __name__ == "__main__":
    main()
