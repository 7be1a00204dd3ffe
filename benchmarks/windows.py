"""A job of many mission spaces in one simulated flight: `python -m benchmarks.windows`."""

import argparse
import math
import time
from collections.abc import Iterator

from benchmarks.common.tables import add_write_option, markdown, publish
from mavlink_bridge.items import Command
from mavlink_bridge.lists import ENDINGS, is_navigation
from planner.config import DAEMON_BUDGET_S, Config
from planner.validation import validate
from sim import Radio, Setup, World
from sim.geography import LocalMap, Vector
from sim.onboard import Onboard
from sim.setup import DEFAULT_HOME

_AUTOPILOTS = {"ardupilot": "ArduPilot", "px4": "PX4"}
_MAP = LocalMap(*DEFAULT_HOME)
_SPACING_M = 25.0
_DAY_S = 86_400


def _place(north_m: float, east_m: float) -> tuple[float, float]:
    lat, lon = _MAP.lat_lon(Vector(north_m, east_m, 0))
    return round(lat, 7), round(lon, 7)


def fly(autopilot: str, stop_count: int, space: int) -> Iterator[tuple[str, str]]:
    """An orchard, with a zone between it and home that every window must come back round."""
    started, world, row = time.process_time(), World(0), math.isqrt(stop_count)
    vehicle = world.add_vehicle(Setup(autopilot, capacity=space))
    pilot = world.add_pilot(vehicle)
    daemon = Onboard(validate({"search": {"budget_s": DAEMON_BUDGET_S}}, Config), world.now)
    world.connect(vehicle, daemon, 0, Radio())
    world.run(10)
    trees = [
        _place(200 + _SPACING_M * (n // row), _SPACING_M * (n % row - row / 2))
        for n in range(stop_count)
    ]
    zone = {"id": "yard", "center": _place(100, 0), "radius_m": 50}
    stops = [{"id": f"t{n}", "lat": lat, "lon": lon} for n, (lat, lon) in enumerate(trees)]
    daemon.request(world.now, op="set_zones", zones=[zone])
    revision = daemon.request(world.now, op="load", stops=stops)["revision"]
    while daemon.status().uploaded_revision < revision and world.now < 300:
        world.run(5)
    world.finish(pilot.start())
    launched_at = world.now
    world.run_until(lambda: vehicle.in_air)
    world.run_until(lambda: not vehicle.armed, _DAY_S)
    world.run(5)

    truth, status = vehicle.truth, daemon.status()
    waypoints = [v.item for v in truth.visits if v.item.command == Command.WAYPOINT]
    flown = {(round(item.lat, 7), round(item.lon, 7)) for item in waypoints}.intersection(trees)
    routes = [[*filter(is_navigation, change.route)] for change in truth.changes if change.in_air]
    come_home = sum(bool(route) and route[-1].command in ENDINGS for route in routes)
    yield "stops flown over", f"{len(flown):,}"
    yield "stops shown as visited", f"{sum(s.state == 'visited' for s in status.stops):,}"
    yield "landings", str(len(truth.landings))
    yield "flight time", f"{(world.now - launched_at) / 60:.0f} min"
    yield "uploads", str(status.vehicles[0].uploads)
    yield "writes in flight that left a way home", f"{come_home} of {len(routes)}"
    yield "CPU time, with the simulator", f"{time.process_time() - started:.0f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, default=400)
    parser.add_argument("--mission-items", type=int, default=300)
    add_write_option(parser)
    args = parser.parse_args()
    columns = [dict(fly(name, args.stops, args.mission_items)) for name in _AUTOPILOTS]
    header = [f"{args.stops:,} stops, {args.mission_items} items of space", *_AUTOPILOTS.values()]
    rows = ([what, *(column[what] for column in columns)] for what in columns[0])
    publish("windows", markdown(header, rows), args.write)


if __name__ == "__main__":
    main()
