"""Area search: path length on published regions, and the time to plan and re-plan a large area.

python -m benchmarks.areas DATA/areas --write docs/areas.md
"""

import csv
import json
import math
import tempfile
import time
from argparse import ArgumentParser
from pathlib import Path
from statistics import median

from msgspec.structs import replace

import planner
from benchmarks.common.coverage import Judge
from benchmarks.common.tables import add_write_option, markdown, publish
from planner.config import DAEMON_BUDGET_S, Effort
from planner.cover import with_areas
from planner.mission.area import Area
from planner.mission.model import Home, Mission, Position, Stop
from planner.routing.problem import Airborne, Drone, Problem
from planner.routing.router import Router

SWATH_M = 40.0
LARGE_M2, LARGE_SWATH_M = 5e6, 30.0


def feature(rings: list, **properties: object) -> dict:
    geometry = {"type": "Polygon", "coordinates": rings}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_features(path: Path, features: list[dict]) -> Path:
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def search_region(
    path: Path, home: tuple[float, float], folder: Path, **effort: float
) -> tuple[float, float, float]:
    """The path's length, the share covered, and the length outside the outline or in a hole."""
    rings = json.loads(path.read_text())["features"][0]["geometry"]["coordinates"]
    zones = [feature(rings[:1], inclusion=True), *(feature([hole]) for hole in rings[1:])]
    planned = planner.plan_file(
        path,
        home=home,
        cover=SWATH_M,
        zones=[write_features(folder / "zones.geojson", zones)],
        margin_m=0.0,
        **effort,
    )
    (flight,) = planned.plan.flights
    flown = [(point.lat, point.lon) for point in flight.path]
    judge = Judge([[(lat, lon) for lon, lat, *_ in ring] for ring in rings], SWATH_M / 8)
    return judge.length_m(flown), judge.covered_percent([flown], SWATH_M), judge.outside_m(flown)


def published_regions(data: Path, folder: Path) -> str:
    with (data / "published.csv").open() as file:
        rows = csv.DictReader(file)
        eth_m = {r["region"]: float(r["length_m"]) for r in rows if r["method"] == "eth-length"}
    table, ours_m, least_m = [], {}, {}
    with (data / "regions.csv").open() as file:
        for row in csv.DictReader(file):
            name, home = row["region"], (float(row["home_lat"]), float(row["home_lon"]))
            path = data / f"region-{int(name):02d}.geojson"
            ours_m[name], covered, outside_m = search_region(path, home, folder)
            assert not outside_m, f"region {name}: {outside_m:.1f} m of the path is out of bounds"
            least_m[name] = float(row["area_m2"]) / SWATH_M
            saved = f"{1 - ours_m[name] / eth_m[name]:.1%}" if name in eth_m else "no path"
            ratio = ours_m[name] / least_m[name]
            table.append(
                [name, f"{ours_m[name] / 1000:.1f}", f"{covered:.2f}%", f"{ratio:.3f}", saved]
            )
    total_m = sum(ours_m.values())
    saved = f"**{1 - sum(ours_m[name] for name in eth_m) / sum(eth_m.values()):.1%}**"
    table.append(
        ["all", f"{total_m / 1000:.1f}", "", f"**{total_m / sum(least_m.values()):.3f}**", saved]
    )
    header = ["Region", "Path, km", "Covered", "Path ÷ (area ÷ swath)", "Shorter than `eth-length`"]
    return markdown(header, table)


def large_outline() -> list[tuple[float, float]]:
    """A star of 24 corners with the area LARGE_M2, as (lat, lon)."""
    radii = [1.0 if corner % 2 else 0.8 for corner in range(24)]
    scale_m = math.sqrt(LARGE_M2 / (12 * 0.8 * math.sin(math.tau / 24)))
    turns = (math.tau * corner / 24 for corner in range(24))
    return [
        (47 + r * scale_m * math.cos(t) / 111_171, 8 + r * scale_m * math.sin(t) / 76_056)
        for r, t in zip(radii, turns, strict=True)
    ]


def large_area(folder: Path) -> str:
    outline = large_outline()
    ring = [[lon, lat] for lat, lon in (*outline, outline[0])]
    path = write_features(folder / "large.geojson", [feature([ring])])
    plans_s = []
    for seed in range(3):
        started = time.perf_counter()
        planner.plan_file(path, home=(47.0, 8.0), cover=LARGE_SWATH_M, seed=seed)
        plans_s.append(time.perf_counter() - started)

    home, area = Home(47.0, 8.0), Area("large", tuple(outline), LARGE_SWATH_M, 30.0)
    problem = with_areas(Problem(Mission(home=home), (Drone(home),)), [area])
    router, effort = Router(), Effort(DAEMON_BUDGET_S)
    route, replans_s = router.plan(problem, effort).flights[0].stops, []
    for number in range(9):
        sighting = Stop("sighting", 47.001 + number / 2000, 8.002, 30.0, urgent=True)
        flying = Drone(home, airborne=Airborne(Position(47.0, 8.0, 30.0)), route=route)
        mission = replace(problem.mission, steps=(*problem.mission.steps, sighting))
        changed = replace(problem, mission=mission, drones=(flying,), loose=frozenset({"sighting"}))
        started = time.perf_counter()
        router.plan(changed, effort)
        replans_s.append(time.perf_counter() - started)
    rows = [
        [
            "`plan`, from the file to a checked plan",
            f"{median(plans_s):.2f} s",
            f"{max(plans_s):.2f} s",
        ],
        [
            f"a re-plan for a sighting, with a budget of {DAEMON_BUDGET_S:g} s",
            f"{median(replans_s):.3f} s",
            f"{max(replans_s):.3f} s",
        ],
    ]
    return markdown([f"5 km² at a 30 m swath: {len(route) // 2} lines", "Median", "Worst"], rows)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with regions.csv")
    add_write_option(parser)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        publish("regions", published_regions(args.data, Path(folder)), args.write)
        publish("large area", large_area(Path(folder)), args.write)


if __name__ == "__main__":
    main()
