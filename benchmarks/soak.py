"""A long flight under a steady flood of updates: `python -m benchmarks.soak`."""

import argparse
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import psutil

from benchmarks.common.stand import Stand, free_port, random_stop
from benchmarks.common.tables import add_write_option, markdown, publish
from mavlink_bridge.links import open_link
from mavlink_bridge.protocol.framing import Framer, mavlink

_STOPS = 200
_UPDATES_PER_S = 50
_REACH_M = 5000.0


def soak(minutes: float, folder: Path) -> Iterator[tuple[str, str]]:
    random, port = Random(0), free_port()
    (folder / "config.toml").write_text("[aircraft]\nendurance_min = 1400\n")
    with Stand(folder) as stand, closing(open_link(f"udpin:127.0.0.1:{port}")) as tap:
        stand.start_vehicle("ardupilot")
        listener = f"udpout:127.0.0.1:{port}"
        stand.start_daemon("--config", str(folder / "config.toml"), "--mavlink", listener)
        names = deque(f"s{n}" for n in range(_STOPS))
        stand.client.load(random_stop(name, random, _REACH_M) for name in names)
        stand.settle()
        stand.launch()
        process, framer = psutil.Process(stand.daemon.pid), Framer()
        tap.read()
        beats, memory_mb, started = [], [], time.monotonic()
        updates = round(minutes * 60 * _UPDATES_PER_S)
        for number in range(updates):
            if number % 2:
                stand.client.remove_stops([names.popleft()])
            else:
                names.append(f"new{number}")
                stand.client.add_stops([random_stop(names[-1], random, _REACH_M)])
            heard = (type(packet.message).id for packet in framer.decode(tap.read()))
            beats += [time.monotonic()] * (mavlink.MAVLINK_MSG_ID_HEARTBEAT in heard)
            if (number + 1) % (updates // 4) == 0:
                memory_mb.append(process.memory_info().rss / 1e6)
            time.sleep(max(started + number / _UPDATES_PER_S - time.monotonic(), 0))
        elapsed_s = time.monotonic() - started
        (vehicle,) = stand.settle().vehicles
        log_mb = sum(file.stat().st_size for file in (folder / "state/logs").iterdir()) / 1e6
    yield "updates", f"{updates:,} in {elapsed_s / 60:.1f} min"
    yield "memory after each quarter", ", ".join(f"{mb:.0f}" for mb in memory_mb) + " MB"
    yield "longest heartbeat gap", f"{max(b - a for a, b in pairwise(beats)):.2f} s"
    yield "uploads", f"{vehicle.uploads}, one every {elapsed_s / vehicle.uploads:.1f} s"
    yield "flight log", f"{log_mb:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    add_write_option(parser)
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        rows = list(soak(args.minutes, Path(folder)))
    header = [f"{_STOPS} stops, {_UPDATES_PER_S} updates a second", "Measured"]
    publish("soak", markdown(header, rows), args.write)


if __name__ == "__main__":
    main()
