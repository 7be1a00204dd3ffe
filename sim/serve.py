"""One simulated vehicle on real MAVLink links."""

from collections.abc import Callable, Sequence

from sim.autopilot.vehicle import SimVehicle
from sim.radio import Radio
from sim.real_time import RealTime
from sim.setup import Setup
from sim.world import World


def serve(
    setup: Setup,
    urls: Sequence[str],
    *,
    speedup: float,
    loss: float,
    seed: int,
    say: Callable[[str], object],
) -> None:
    """Run until interrupted, and say what the vehicle does. Raises LinkError."""
    world = World(seed)
    vehicle = world.add_vehicle(setup)
    with RealTime(world, speedup) as clock:
        for url in urls:
            world.connect(vehicle, clock.open(url), radio=Radio(loss=loss, delay_s=0.0))
        lat, lon = setup.home
        say(f"{setup.autopilot}, system {setup.system_id}, at {lat},{lon} on {', '.join(urls)}")
        while True:
            told = _describe(vehicle)
            say(f"{vehicle.now:8.1f} s  {told}")
            _run_until_news(clock, vehicle, told)


def _run_until_news(clock: RealTime, vehicle: SimVehicle, told: str) -> None:
    clock.run_until(lambda: _describe(vehicle) != told)
    clock.run_until(lambda: False, timeout_s=0.2)  # so that an upload is one line, not one an item


def _describe(vehicle: SimVehicle) -> str:
    count = len(vehicle.navigator.items)
    words = [
        "armed" if vehicle.armed else "disarmed",
        "in the air" if vehicle.in_air else "on the ground",
        f"mode {vehicle.mode.value}",
        f"item {min(count, vehicle.current + 1)} of {count}" if count else "no mission",
        *["paused"] * vehicle.paused,
        *["failsafe"] * vehicle.failsafe,
    ]
    return ", ".join(words)
