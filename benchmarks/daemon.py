"""The daemon's start-up, footprint and latency in flight: `python -m benchmarks.daemon`."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import psutil

from benchmarks.common.stand import Stand, random_stop
from benchmarks.common.tables import add_write_option, markdown, publish, spread_ms
from planner.api.events import Event, Upload
from planner.api.replies import Status

STOPS = 200
BUDGET_S = 0.1
_IDLE_S = 10.0
_REACH_M = 3000.0  # legs of about 300 m, so that most updates find the vehicle on a clear one


def measure(autopilot: str, updates: int, folder: Path) -> dict[str, str]:
    random = Random(1)
    (folder / "config.toml").write_text("[aircraft]\nendurance_min = 600\n")
    with Stand(folder) as stand, stand.client.watch(quiet_s=30) as events:
        stand.start_vehicle(autopilot)
        time.sleep(2)
        started = time.monotonic()
        stand.start_daemon("--budget", str(BUDGET_S), "--config", str(folder / "config.toml"))
        stand.wait_until(lambda status: status.ready)
        ready_s, process = time.monotonic() - started, psutil.Process(stand.daemon.pid)
        stand.client.load(random_stop(f"s{n}", random, _REACH_M) for n in range(STOPS))
        stand.settle()
        time.sleep(6)  # the search polishes until it stalls
        idle = _cpu_percent(process)
        stand.launch()
        flying = _cpu_percent(process)
        samples = [_update(stand, events, f"new{n}", random) for n in range(updates)]
        rows = {name: spread_ms([s[name] for s in samples]) for name in samples[0]}
        return rows | {
            "ready after start": f"{ready_s:.2f} s",
            "memory": f"{process.memory_info().rss / 1e6:.0f} MB",
            "idle on the ground, of one core": f"{idle:.1f}%",
            "idle in flight, of one core": f"{flying:.1f}%",
        }


def _cpu_percent(process: psutil.Process) -> float:
    return process.cpu_percent(interval=_IDLE_S)


def _update(stand: Stand, events: Iterator[Event], name: str, random: Random) -> dict[str, float]:
    def on_a_clear_leg(status: Status) -> bool:
        frozen = any(stop.state == "frozen" for stop in status.stops)
        return not frozen and status.vehicles[0].blocker is None

    time.sleep(1.5)
    stand.wait_until(on_a_clear_leg)
    sent = time.monotonic()
    revision = stand.client.add_stops([random_stop(name, random, _REACH_M)]).revision
    acknowledged = committed = time.monotonic()
    for event in events:
        if isinstance(event, Upload) and event.revision == revision:
            if event.stage == "committed":
                committed = time.monotonic()
            elif event.stage == "confirmed" and event.exchanges_s and event.confirmation_s:
                return {
                    "acknowledgement": acknowledged - sent,
                    "request to commit, less the exchanges": committed - sent - event.exchanges_s,
                    "MAVLink exchanges before the commit": event.exchanges_s,
                    "confirmation after the commit": event.confirmation_s,
                }
    raise TimeoutError(f"{name} was never confirmed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=12, help="for each autopilot")
    add_write_option(parser)
    args = parser.parse_args()
    columns = []
    for autopilot in ("ardupilot", "px4"):
        with TemporaryDirectory() as folder:
            columns.append(measure(autopilot, args.updates, Path(folder)))
    header = [f"{STOPS} stops, {BUDGET_S * 1000:.0f} ms budget", "ArduPilot", "PX4"]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    publish("latency", markdown(header, rows), args.write)


if __name__ == "__main__":
    main()
