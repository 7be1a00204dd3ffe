"""Times a re-plan in flight among hundreds of zones: `python -m benchmarks.zones`.

The daemon's core flies a simulated vehicle in virtual time. A fire is then reported across its leg,
together with small zones among its 50 stops. Each case runs in a process of its own.
"""

import argparse
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from random import Random
from typing import Any

from benchmarks.common.tables import add_write_option, markdown, publish
from planner.config import DAEMON_BUDGET_S, Config, Effort
from planner.costs.geometry.geodesy import distance_m, offset
from planner.mission.model import Position
from sim import Radio, Setup, World
from sim.onboard import Onboard

FIRE_RADIUS_M = 60.0
CASES = (70, 700, 999)


def fly(count: int) -> tuple[float, float, float]:
    """The CPU time until the detour is on the vehicle, the peak memory, and the closest pass."""
    world = World(0)
    vehicle = world.add_vehicle(Setup("ardupilot"))
    pilot = world.add_pilot(vehicle)
    daemon = Onboard(Config(search=Effort(DAEMON_BUDGET_S)), world.now)
    world.connect(vehicle, daemon, 0, Radio())
    world.run(15)
    first = daemon.status().vehicles[0]
    home = Position(first.lat or 0.0, first.lon or 0.0)

    def at(north_m: float, east_m: float) -> dict[str, float]:
        spot = offset(offset(home, 0, north_m), 90, east_m)
        return {"lat": spot.lat, "lon": spot.lon}

    def circle(name: str, north_m: float, east_m: float, radius_m: float) -> dict[str, Any]:
        return {"id": name, "center": list(at(north_m, east_m).values()), "radius_m": radius_m}

    def upload(**request: object) -> None:
        answer = daemon.request(world.now, **request)
        assert answer["ok"], answer
        while (status := daemon.status()).uploaded_revision < status.revision:
            world.run(0.5)

    side = math.ceil(math.sqrt(count))
    cells = Random(1).sample([(n, e) for n in range(side) for e in range(side)], 50)
    stops = [{"id": f"{n}-{e}", **at(1550 + 100 * n, 150 + 100 * e)} for n, e in cells]
    upload(op="load", stops=[{"id": "first", "urgent": True, **at(1200, 0)}, *stops])
    world.finish(pilot.start())
    world.run(40)
    masts = [circle(str(k), 1500 + k // side * 100, 100 + k % side * 100, 10) for k in range(count)]
    started_s = time.process_time()
    upload(op="set_zones", zones=[circle("fire", 700, 0, FIRE_RADIUS_M), *masts])
    cpu_s = time.process_time() - started_s
    closest_m, fire = math.inf, Position(**at(700, 0))
    for _ in range(200):
        world.run(0.5)
        now = daemon.status().vehicles[0]
        closest_m = min(closest_m, distance_m(fire, Position(now.lat or 0.0, now.lon or 0.0)))
    return cpu_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, closest_m


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_write_option(parser)
    args = parser.parse_args()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = [
            (count + 1, f"{cpu_s:.2f}", f"{peak_mb:.0f}", f"{closest_m - FIRE_RADIUS_M:.0f}")
            for count, (cpu_s, peak_mb, closest_m) in zip(CASES, pool.map(fly, CASES), strict=True)
        ]
    header = ["Zones", "CPU to the upload (s)", "Peak memory (MB)", "Passed the fire at (m)"]
    publish("zones", markdown(header, rows), args.write)


if __name__ == "__main__":
    main()
