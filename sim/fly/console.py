"""A flight for a person to play with: they are the operator, at the console."""

import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from planner.errors import OperationError
from sim.fly.daemon import Daemon, die_with_parent
from sim.fly.flight import POLL_S, running_simulation
from sim.fly.operator import Operator
from sim.fly.scenario import Scenario


def fly_with_console(
    scenario: Scenario,
    *,
    speedup: float,
    loss: float,
    seed: int,
    say: Callable[[str], object],
) -> NoReturn:
    """Fly until interrupted. A drone on the ground takes off whenever it is given stops."""
    with (
        running_simulation(scenario, speedup, loss, seed, say) as (pace, drones, daemon, tell),
        _running_console(daemon, scenario.config.terrain.paths),
    ):
        tell(Operator(scenario, seed).load(daemon.client))
        tell("you are the operator now; Ctrl-C ends the flight")
        while daemon.is_listening():
            status = daemon.client.status()
            daemon.take_events()  # the page shows them
            for drone in drones:
                drone.attend(status, is_stuck=False)
            pace.run(POLL_S, is_working=any(drone.awaits_route(status) for drone in drones))
    raise OperationError("the daemon's socket has gone")


@contextmanager
def _running_console(daemon: Daemon, terrain_paths: Sequence[str]) -> Iterator[None]:
    """Run `warmtour console` on a free port. It prints its address itself."""
    options = [f"--config={daemon.config_path}", *(f"--terrain={path}" for path in terrain_paths)]
    with subprocess.Popen(
        [sys.executable, "-m", "planner", "console", "--port", "0", *options],
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=die_with_parent(),
    ) as process:
        try:
            yield
        finally:
            process.terminate()
            process.wait()
