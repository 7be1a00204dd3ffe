"""Deadlines that some order is known to meet: `python -m benchmarks.deadlines`."""

import argparse
import time
from collections.abc import Iterator
from itertools import product

import numpy as np
from msgspec.structs import replace

from benchmarks.common.tables import add_write_option, markdown, publish
from planner.config import Effort
from planner.costs.geometry.geodesy import Plane
from planner.mission.model import Home, Mission, Stop
from planner.routing.explain.comparison import plan_and_compare
from planner.routing.problem import Drone, Problem
from planner.routing.router import Router
from planner.search.warm_up import warm_up

HOME = Home(47.4, 8.5)
SIZES = (60, 250, 500)
SPARE = 1.03
# The share of the stops that have a deadline, and the most that one may have to spare.
KINDS = {
    "every stop, 3% to spare": (1.0, SPARE),
    "a third of the stops, 3% to spare": (1 / 3, SPARE),
    "every stop, 3% to 30% to spare": (1.0, 1.3),
}
HEADER = ["Deadlines", "Stops", "Jobs", "Missed", "Flight time against the known order", "CPU (s)"]


def sloppy_order(points: np.ndarray, rng: np.random.Generator) -> list[int]:
    """From home to the nearest stop, or one time in five to the second nearest."""
    left, order, at = list(range(len(points))), [], np.zeros(2)
    while left:
        nearest = np.linalg.norm(points[left] - at, axis=1).argsort()
        order.append(left.pop(nearest[min(int(rng.random() < 0.2), len(left) - 1)]))
        at = points[order[-1]]
    return order


def job(size: int, share: float, most_spare: float, seed: int) -> tuple[Problem, float]:
    """A job, and how long the order that meets its deadlines takes. Odd seeds have short legs."""
    rng = np.random.default_rng([size, seed])
    points = rng.uniform(-1, 1, (size, 2)) * (400 if seed % 2 else 2500)
    places = Plane(HOME.lat, HOME.lon).unproject(points).tolist()
    stops = [Stop(str(number), lat, lon, 30.0) for number, (lat, lon) in enumerate(places)]
    known = Drone(HOME, route=tuple(map(str, sloppy_order(points, rng))))
    (flight,) = Router().forecast(Problem(Mission(tuple(stops), HOME), (known,))).flights
    for stop_id, arrival_s in zip(flight.stops, flight.arrivals_s, strict=True):
        if rng.random() < share:
            deadline_s = arrival_s * rng.uniform(SPARE, most_spare)
            stops[int(stop_id)] = replace(stops[int(stop_id)], deadline_s=deadline_s)
    return Problem(Mission(tuple(stops), HOME), (Drone(HOME),)), flight.finish_s


def rows(seeds: range, effort: Effort) -> Iterator[list[object]]:
    for (kind, terms), size in product(KINDS.items(), SIZES):
        missed, shares, started = 0, [], time.process_time()
        for seed in seeds:
            problem, known_s = job(size, *terms, seed)
            plan = plan_and_compare(problem, effort)
            missed += len(plan.late) + len(plan.skipped)
            shares.append(plan.finish_s / known_s - 1)
        cpu_s = (time.process_time() - started) / len(seeds)
        yield [kind, size, len(seeds), missed, f"{np.mean(shares):+.1%}", f"{cpu_s:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=4, help="of each kind and size")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--iterations", type=int, help="fixed work on one thread, for a busy machine"
    )
    add_write_option(parser)
    args = parser.parse_args()
    warm_up()
    effort = Effort(iterations=args.iterations, threads=1) if args.iterations else Effort()
    seeds = range(args.first_seed, args.first_seed + args.jobs)
    publish("deadlines", markdown(HEADER, rows(seeds, effort)), args.write)


if __name__ == "__main__":
    main()
