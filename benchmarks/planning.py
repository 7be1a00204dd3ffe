"""Mission-level planning, for length and for punctuality: `python -m benchmarks.planning DATA`."""

import argparse
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from benchmarks.common.tables import add_write_option, markdown, publish
from benchmarks.costs import PLANE, SIDE_M, random_places, random_zones
from planner import ground
from planner.config import Config, Effort
from planner.costs.objective import Objective
from planner.formats.document import ReadOptions
from planner.formats.reading import read_file
from planner.mission.aircraft import Aircraft
from planner.mission.model import Home, Mission, Position, Stop
from planner.routing.problem import Airborne, Drone, Problem
from planner.routing.router import Router
from planner.search.warm_up import warm_up

# The file, how it is planned, and the shortest length known.
FILES = [
    ("csv_headerless_named.csv", ground.Choices(), 945.3),
    ("csv_cr_only_15.csv", ground.Choices(), 94.8),
    ("csv_delivery_100.csv", ground.Choices(), 182_819),
    ("geojson_osm_turbines.geojson", ground.Choices(), 57_991),
    ("qgc_hku_exclusion_circles.plan", ground.Choices(own_fence=False), 4058.3),
    ("qgc_hku_exclusion_circles.plan", ground.Choices(margin_m=5), 4136),
]
# Stops, drones, zones, endurance in minutes, and the budget in seconds.
UPDATES = [
    (10, 1, 0, None, 0.1),
    (200, 1, 0, None, 0.1),
    (200, 1, 30, None, 0.1),
    (200, 1, 0, 40, 0.1),
    (120, 4, 0, 40, 0.2),
    (500, 10, 0, 40, 0.2),
]
REPEATS = 11
LENGTHS_HEADER = ["File", "Zones", "As given (m)", "Planned (m)", "Above the best known"]
UPDATES_HEADER = [
    *("Stops", "Drones", "Zones", "Battery"),
    *("With no search (ms)", "Budget (ms)", "Median (ms)", "Longest (ms)"),
]


def lengths(folder: Path) -> Iterator[list[object]]:
    config = Config(objective=Objective(distance=1))
    for name, choices, best_m in FILES:
        posed = ground.pose(read_file(folder / name), ReadOptions(), config, choices)
        plan = ground.plan_document(*posed, config.search).plan
        given_m = plan.comparison.given.totals.distance_m if plan.comparison else 0.0
        planned_m = plan.totals.distance_m
        lengths_m = f"{given_m:,.1f}", f"{planned_m:,.1f}"
        yield [f"`{name}`", len(posed[1].zones), *lengths_m, f"{planned_m / best_m - 1:z.2%}"]


def flying_job(stops: int, drones: int, zones: int, minutes: float | None) -> Problem:
    rng = np.random.default_rng(stops)
    steps = [
        Stop(str(k), *place[:3]) for k, place in enumerate(random_places(rng, stops + REPEATS))
    ]
    home = Home(*PLANE.unproject([SIDE_M / 2, SIDE_M / 2])[0].tolist())
    fleet = [
        Drone(home, Aircraft(endurance_min=minutes), airborne=Airborne(Position(*place[:3])))
        for place in random_places(rng, drones)
    ]
    return Problem(Mission(tuple(steps), home), tuple(fleet), tuple(random_zones(rng, zones)))


def update_times_ms(job: Problem, effort: Effort) -> list[float]:
    """Add one stop after another to a job in flight, as the daemon would."""
    router, steps, drones = Router(), job.mission.steps, job.drones
    times_ms: list[float] = []
    for count in range(len(steps) - REPEATS, len(steps) + 1):
        mission = replace(job.mission, steps=steps[:count])
        problem = replace(
            job, mission=mission, drones=drones, loose=frozenset({steps[count - 1].id})
        )
        started = time.perf_counter()
        plan = router.plan(problem, effort if times_ms else Effort(budget_s=0.5))
        times_ms.append(1000 * (time.perf_counter() - started))
        drones = tuple(
            replace(drone, route=flight.stops, airborne=_moved_on(drone))
            for drone, flight in zip(drones, plan.flights, strict=True)
        )
    return times_ms[1:]


def _moved_on(drone: Drone) -> Airborne | None:
    air = drone.airborne
    return air and replace(air, position=replace(air.position, lat=air.position.lat + 1e-5))


def updates() -> Iterator[list[object]]:
    for stops, drones, zones, minutes, budget_s in UPDATES:
        job = flying_job(stops, drones, zones, minutes)
        bare_ms = statistics.median(update_times_ms(job, Effort(budget_s=0)))
        times_ms = update_times_ms(job, Effort(budget_s=budget_s))
        battery = f"{minutes} min" if minutes else "none"
        searched_ms = map(round, (1000 * budget_s, statistics.median(times_ms), max(times_ms)))
        yield [stops, drones, zones, battery, f"{bare_ms:.1f}", *searched_ms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the mission files in missions/")
    add_write_option(parser)
    args = parser.parse_args()
    warm_up()
    publish("lengths", markdown(LENGTHS_HEADER, lengths(args.data / "missions")), args.write)
    publish("updates", markdown(UPDATES_HEADER, updates()), args.write)


if __name__ == "__main__":
    main()
