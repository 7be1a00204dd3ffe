"""A real daemon loses drones from a fleet in flight: `python -m benchmarks.hand_over`."""

import argparse
import threading
import time
from collections.abc import Iterator
from operator import methodcaller
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import psutil

from benchmarks.common.stand import Stand, random_stop
from benchmarks.common.tables import add_write_option, markdown, publish, spread_ms
from planner.api.events import Event, Planned, VehicleChanged
from planner.api.replies import Status
from sim.ground_station import GroundStation
from sim.truth import Mode

DRONES, STOPS, LOST = 10, 500, 3
_REACH_M = 3000.0


def measure(folder: Path) -> Iterator[tuple[str, str]]:
    random, system_ids = Random(1), range(1, DRONES + 1)
    (folder / "config.toml").write_text(
        f"[aircraft]\nendurance_min = 600\n[mavlink]\nsystem_ids = {list(system_ids)}\n"
    )
    with Stand(folder) as stand:
        for system_id in system_ids:
            stand.start_vehicle(("ardupilot", "px4")[system_id % 2], system_id=system_id)
        stand.start_daemon("--config", str(folder / "config.toml"))
        stand.wait_until(lambda s: s.ready and sum(bool(v.home) for v in s.vehicles) == DRONES)
        stand.client.load(random_stop(f"s{n}", random, _REACH_M) for n in range(STOPS))
        stand.settle()
        time.sleep(10)  # the search polishes
        for system_id in system_ids:
            stand.as_pilot(GroundStation.start, system_id)
        time.sleep(30)
        times_s = [_lose(stand, system_id) for system_id in system_ids[:LOST]]
        memory_mb = psutil.Process(stand.daemon.pid).memory_info().rss / 1e6
    planned_s, confirmed_s = zip(*times_s, strict=True)
    yield "from hearing of the loss to the plan", spread_ms(planned_s)
    yield "to every stop being on another drone", spread_ms(confirmed_s)
    yield "memory", f"{memory_mb:.0f} MB"


def _lose(stand: Stand, system_id: int) -> tuple[float, float]:
    def is_shared_out(status: Status) -> bool:
        others = [vehicle for vehicle in status.vehicles if vehicle.system_id > system_id]
        held = {stop for vehicle in others if vehicle.confirmed for stop in vehicle.route}
        return held.issuperset(status.route)

    time.sleep(15)
    with stand.client.watch(quiet_s=30) as events:
        time.sleep(0.5)  # for the subscription to arrive
        call_home = methodcaller("set_mode", Mode.RETURN)
        threading.Thread(target=stand.as_pilot, args=(call_home, system_id)).start()
        heard = _time_of(events, VehicleChanged)
        planned = _time_of(events, Planned)
    stand.wait_until(is_shared_out)
    return planned - heard, time.monotonic() - heard


def _time_of(events: Iterator[Event], kind: type) -> float:
    next(event for event in events if isinstance(event, kind))
    return time.monotonic()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_write_option(parser)
    page = parser.parse_args().write
    with TemporaryDirectory() as folder:
        rows = list(measure(Path(folder)))
    publish("hand-over", markdown([f"{DRONES} drones, {STOPS} stops", "Measured"], rows), page)


if __name__ == "__main__":
    main()
