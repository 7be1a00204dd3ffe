"""Memory and time for large jobs, each in a process of its own: `python -m benchmarks.scale`."""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

import numpy as np
import psutil

from benchmarks.common.stand import Stand, random_stop
from benchmarks.common.tables import add_write_option, markdown, publish, spread_ms
from planner.api.events import Planned
from planner.api.requests import MAX_STOPS
from planner.costs.geometry.geodesy import Plane

HOME = (47.4, 8.5)
SPACING_M = 20.0
HEADER = ["Stops", "Job", "Flights", "Peak memory (MB)", "CPU (s)", "Above 0.7124 √(stops × area)"]


def write_job(folder: Path, count: int) -> float:
    """Uniform stops in a square round home, and eight square zones. Return the square's side."""
    rng, plane, side_m = np.random.default_rng(count), Plane(*HOME), SPACING_M * math.sqrt(count)
    places = plane.unproject(rng.uniform(-side_m / 2, side_m / 2, (count, 2)))
    rows = (f"s{n},{lat:.7f},{lon:.7f}\n" for n, (lat, lon) in enumerate(places))
    (folder / "stops.csv").write_text("name,lat,lon\n" + "".join(rows))
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * side_m / 50
    centres = (0.3 * side_m * np.array([math.cos(k), math.sin(k)]) for k in np.arange(8) * 0.8)
    rings = [[plane.unproject(centre + square)[:, ::-1].tolist()] for centre in centres]
    zones = {"type": "MultiPolygon", "coordinates": rings}
    (folder / "zones.geojson").write_text(json.dumps(zones))
    return side_m


def planned(folder: Path, options: list[str]) -> tuple[dict, float, float]:
    """The plan's JSON, and the process's peak memory in MB and CPU time."""
    command = [sys.executable, "-m", "planner", "plan", "stops.csv", "--json", *options]
    with (folder / "plan.json").open("w") as output:
        child = subprocess.Popen(
            [*command, "--home", f"{HOME[0]},{HOME[1]}"], cwd=folder, stdout=output
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    plan = json.loads((folder / "plan.json").read_text())
    return plan, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def rows(sizes: list[int], effort: list[str]) -> Iterator[list[object]]:
    jobs = {
        "one flight": [],
        "zones, 40 min battery": ["--zones", "zones.geojson", "--endurance", "40"],
    }
    for count in sizes:
        with tempfile.TemporaryDirectory() as folder:
            side_m = write_job(Path(folder), count)
            for name, options in jobs.items():
                plan, peak_mb, cpu_s = planned(Path(folder), [*options, *effort])
                excess = plan["distance_m"] / (0.7124 * side_m * math.sqrt(count)) - 1
                figures = round(peak_mb), f"{cpu_s:.1f}", "" if options else f"{excess:.1%}"
                yield [f"{count:,}", name, len(plan["flights"]), *figures]


def daemon_rows(folder: Path, updates: int = 5) -> Iterator[list[object]]:
    """The daemon is held to one core, and its vehicle is in the air."""
    random, reach_m = Random(1), 3000.0
    with Stand(folder) as stand, stand.client.watch(quiet_s=60) as events:
        stand.start_vehicle("px4")
        stand.start_daemon()
        stand.wait_until(lambda status: status.ready)
        process = psutil.Process(stand.daemon.pid)
        for thread in process.threads():
            os.sched_setaffinity(thread.id, {min(os.sched_getaffinity(0))})
        stand.client.load(random_stop(f"s{n}", random, reach_m) for n in range(MAX_STOPS - updates))
        stand.settle()
        stand.launch()
        acknowledged_s, planned_s = [], []
        for number in range(updates):
            time.sleep(3)
            sent = time.monotonic()
            reply = stand.client.add_stops([random_stop(f"new{number}", random, reach_m)])
            acknowledged_s.append(time.monotonic() - sent)
            next(
                e for e in events if isinstance(e, Planned) and e.revision >= (reply.revision or 0)
            )
            planned_s.append(time.monotonic() - sent)
        memory = Path(f"/proc/{process.pid}/status").read_text()
        yield ["acknowledges a new stop", spread_ms(acknowledged_s)]
        yield ["has a checked route with it", spread_ms(planned_s)]
        yield ["peak memory", f"{int(memory.split('VmHWM:')[1].split()[0]) // 1024} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, nargs="*", default=[500, 5_000, 50_000])
    parser.add_argument("--budget", default="5", help="seconds of search for each job")
    add_write_option(parser)
    args = parser.parse_args()
    publish("scale", markdown(HEADER, rows(args.stops, ["--budget", args.budget])), args.write)
    with tempfile.TemporaryDirectory() as folder:
        header = [f"The daemon, with {MAX_STOPS:,} stops", ""]
        publish("daemon-scale", markdown(header, daemon_rows(Path(folder))), args.write)


if __name__ == "__main__":
    main()
