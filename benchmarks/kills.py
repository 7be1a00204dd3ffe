"""`kill -9` at random moments of a flight, and what survives: `python -m benchmarks.kills`."""

import argparse
import threading
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.common.stand import Stand, random_stop
from benchmarks.common.tables import add_write_option, markdown, publish
from planner.api.client import Client
from planner.errors import OperationError

_STOPS_KEPT = 30
_REACH_M = 5000.0


class Operator:
    """Adds and removes stops, and remembers only what was acknowledged."""

    def __init__(self, stand: Stand, random: Random) -> None:
        self.present: list[str] = []
        self.removed: set[str] = set()
        self.acknowledged = 0
        self._client = Client(stand.control, timeout_s=0.3)
        self._random, self._numbers = random, count()

    def update(self) -> None:
        try:
            if len(self.present) > _STOPS_KEPT:
                name = self.present.pop(0)  # unless acknowledged, either outcome is right
                if not self._client.remove_stops([name]).notes:
                    self.removed.add(name)
            else:
                name = f"s{next(self._numbers)}"
                self._client.add_stops([random_stop(name, self._random, _REACH_M)])
                self.present.append(name)
            self.acknowledged += 1
        except OperationError:
            pass

    def lost(self, known: set[str]) -> int:
        return len(set(self.present) - known) + len(self.removed & known)


def run(kills: int, seed: int, folder: Path, autopilot: str = "ardupilot") -> dict[str, int]:
    random, totals = Random(seed), Counter[str]()
    (folder / "config.toml").write_text("[aircraft]\nendurance_min = 600\n")
    options = ("--budget", "0.02", "--config", str(folder / "config.toml"))
    with Stand(folder) as stand:
        stand.start_vehicle(autopilot)
        stand.start_daemon(*options)
        operator = Operator(stand, random)
        stand.wait_until(lambda status: status.ready)
        while len(operator.present) < _STOPS_KEPT:
            operator.update()
        stand.settle()
        stand.launch()
        for _ in range(kills):
            if random.random() < 0.5:  # otherwise it dies while it is still starting
                stand.wait_until(lambda status: status.ready)
            threading.Timer(random.uniform(0, 0.5), stand.daemon.kill).start()
            pause = threading.Event()
            while stand.daemon.poll() is None:
                operator.update()
                pause.wait(random.choice((0, 0, 0.05)))
            uploads = [line["stage"] for line in stand.log() if line.get("topic") == "upload"]
            if uploads[-1] in ("started", "committed") and len(uploads) > totals["_seen"]:
                totals["kills in the middle of a swap"] += 1
            totals["_seen"] = len(uploads)
            stand.start_daemon(*options)
            status = stand.wait_until(lambda _: True)
            totals["acknowledged updates lost"] += operator.lost({s.id for s in status.stops})
        status = stand.settle()
        totals["stops missing from the vehicle at the end"] = len(status.pending + status.skipped)
    del totals["_seen"]
    return {"kills": kills, "acknowledged updates": operator.acknowledged, **totals}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--autopilot", default="ardupilot")
    add_write_option(parser)
    args = parser.parse_args()
    with TemporaryDirectory() as folder:
        totals = run(args.kills, args.seed, Path(folder), args.autopilot)
    rows = [[name, f"{number:,}"] for name, number in totals.items()]
    publish("kills", markdown(["`kill -9` in flight", "Count"], rows), args.write)


if __name__ == "__main__":
    main()
