"""Times the cost table and the path evaluator: `python -m benchmarks.costs DATA`."""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.common.tables import add_write_option, markdown, publish
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.geodesy import Plane
from planner.costs.table import CostTable
from planner.formats.document import ReadOptions
from planner.formats.reading import read_zones
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind, Zone

PLANE = Plane(47.4, 8.5)
SIDE_M = 4000.0
MARGIN_M = 10.0
AIRCRAFT = Aircraft(battery_wh=100)
MODEL = flight_model(AIRCRAFT, "ardupilot", Wind(250, 4))
SEEDS = range(7)


def random_places(rng: np.random.Generator, number: int) -> list[Endpoint]:
    spots = PLANE.unproject(rng.uniform(0, SIDE_M, (number, 2))).tolist()
    return [Endpoint(lat, lon, rng.uniform(30, 60)) for lat, lon in spots]


def random_zones(rng: np.random.Generator, number: int) -> list[Zone]:
    """Circles and concave polygons by turns, 100 to 400 m across."""
    zones = []
    for index in range(number):
        centre, radius_m = rng.uniform(0, SIDE_M, 2), rng.uniform(50, 200)
        angles = (np.arange(8) + rng.uniform(0, 0.8, 8)) * math.pi / 4
        spokes = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.4, 1, (8, 1))
        middle, *outline = map(
            tuple, PLANE.unproject([centre, *(centre + radius_m * spokes)]).tolist()
        )
        if index % 2:
            zones.append(Zone(str(index), polygon=tuple(outline)))
        else:
            zones.append(Zone(str(index), center=middle, radius_m=radius_m))
    return zones


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def build(table: CostTable, places: list[Endpoint], zones: list[Zone]) -> None:
    table.set_zones(zones, MARGIN_M)
    table.set_endpoints(dict(enumerate(places)))
    table.duration_s(MODEL)
    table.energy_wh(MODEL)


def table_cases(stops: int, zones: list[Zone] | int, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    places, more = random_places(rng, stops), random_places(rng, 9)
    zones = random_zones(rng, zones) if isinstance(zones, int) else zones
    table = CostTable()
    times = {"build": seconds(build, table, places, zones)}
    times["another wind"] = seconds(table.duration_s, flight_model(AIRCRAFT, None, Wind(9, 5)))
    times["one more stop"] = statistics.median(
        seconds(build, table, places + more[:count], zones) for count in range(1, len(more) + 1)
    )
    if zones:
        times["one more zone"] = seconds(build, table, places + more, zones + random_zones(rng, 1))
    return times


def rows(far_zones: list[Zone]) -> Iterator[tuple[str, float]]:
    cases: list[tuple[str, int, list[Zone] | int]] = [
        ("15 stops", 15, 0),
        ("15 stops, 3 zones", 15, 3),
        ("200 stops", 200, 0),
        ("200 stops, 30 zones", 200, 30),
        (f"200 stops, {len(far_zones)} zones far away", 200, far_zones),
        ("500 stops", 500, 0),
    ]
    for name, stops, zones in cases:
        runs = [table_cases(stops, zones, seed) for seed in SEEDS]
        for step in runs[0]:
            yield f"{name}: {step}", statistics.median(run[step] for run in runs)
    places = random_places(np.random.default_rng(0), 5000)
    yield "5,000 stops: build", seconds(build, CostTable(), places, [])
    for size in (15, 200):
        path = [Waypoint(*place[:3]) for place in places[:size]]
        times = [seconds(MODEL.fly, path) for _ in range(200)]
        yield f"a flown path of {size} points", statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with missions/kmz_mp_nofly_regions.kmz")
    add_write_option(parser)
    args = parser.parse_args()
    regions = args.data / "missions" / "kmz_mp_nofly_regions.kmz"
    far_zones = list(read_zones(regions, ReadOptions()).zones)
    cells = ((name, f"{1000 * time_s:,.2f}") for name, time_s in rows(far_zones))
    publish("speed", markdown(["Case", "CPU time (ms)"], cells), args.write)


if __name__ == "__main__":
    main()
