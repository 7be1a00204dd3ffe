"""One simulated vehicle on real MAVLink links, which a person can start, speed up and reboot."""

import os
import select
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from sim.autopilot.vehicle import SimVehicle
from sim.ground_station import GroundStation, Task
from sim.radio import Radio
from sim.real_time import RealTime
from sim.setup import Setup
from sim.world import World

_HELP = (
    "type `start` to fly the mission, `speedup X` to change the pace, `swap` for a full battery, "
    "`reboot`, or `reboot empty` to lose the mission too"
)
_SPEEDUPS = (0.1, 1000.0)
_POLL_S = 0.2  # also makes an upload one line of output, and not one for each item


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
        say(_HELP)
        keyboard, controls, shown = _Keyboard(), Controls(clock, vehicle), ""
        while True:
            lines = [controls.obey(typed) for typed in keyboard.take_lines()] + controls.news()
            if (state := _describe(vehicle)) != shown:
                lines.append(shown := state)
            for line in lines:
                say(f"{vehicle.now:8.1f} s  {line}")
            clock.run_until(lambda: False, _POLL_S)


class Controls:
    """What a person can type at the running vehicle."""

    def __init__(self, clock: RealTime, vehicle: SimVehicle) -> None:
        self._clock, self._vehicle = clock, vehicle
        # Made at the first `start`, so that until then a real ground station is the only one.
        self._pilot: GroundStation | None = None
        self._launch: Task | None = None

    def obey(self, typed: str) -> str:
        """Do what a line of input asks, and say what came of it."""
        vehicle = self._vehicle
        match typed.split():
            case ["start"]:
                return self._start()
            case ["speedup", factor]:
                return self._set_speedup(factor)
            case ["swap"] if vehicle.armed or vehicle.in_air:
                return "the battery can be swapped only on the ground, disarmed"
            case ["swap"]:
                vehicle.swap_battery()
                return "a full battery is fitted"
            case ["reboot"]:
                vehicle.reboot()
                return "rebooting"
            case ["reboot", "empty"]:
                vehicle.reboot(keep_mission=False)
                return "rebooting, without the mission"
        return _HELP

    def news(self) -> list[str]:
        """Says, once, that the autopilot has refused a start."""
        if self._launch is None or not self._launch.done:
            return []
        launch, self._launch = self._launch, None
        return [] if launch.ok else [f"the autopilot refuses to start: {launch.result}"]

    def _start(self) -> str:
        if self._vehicle.armed or self._launch:
            return "it has been started already"
        if not self._vehicle.mission:
            return "there is no mission to start"
        self._pilot = self._pilot or self._clock.world.add_pilot(self._vehicle)
        self._launch = self._pilot.start()
        return "arming, and starting the mission"

    def _set_speedup(self, factor: str) -> str:
        least, most = _SPEEDUPS
        with suppress(ValueError):
            if least <= (speedup := float(factor)) <= most:
                self._clock.speedup = speedup
                self._vehicle.setup = replace(self._vehicle.setup, patience=max(1.0, speedup))
                return f"running at {speedup:g} times real time"
        return f"the speed-up must be a number from {least:g} to {most:g}"


class _Keyboard:
    """Standard input, read without waiting."""

    def __init__(self) -> None:
        self._unread = b""

    def take_lines(self) -> list[str]:
        try:
            source = sys.stdin.fileno()
            # A job in the background is stopped if it reads the terminal.
            is_ours = not os.isatty(source) or os.tcgetpgrp(source) == os.getpgrp()
            if is_ours and select.select([source], [], [], 0)[0]:
                self._unread += os.read(source, 1024)
        except (AttributeError, OSError, ValueError):  # there is no standard input
            return []
        *lines, self._unread = self._unread[-2048:].split(b"\n")
        return [line.decode(errors="replace") for line in lines]


def _describe(vehicle: SimVehicle) -> str:
    count = len(vehicle.navigator.items)
    words = [
        "armed" if vehicle.armed else "disarmed",
        "in the air" if vehicle.in_air else "on the ground",
        f"mode {vehicle.mode.value}",
        f"item {min(count, vehicle.current + 1)} of {count}" if count else "no mission",
        f"battery about {round(vehicle.battery.remaining_percent, -1):.0f}%",
        *["paused"] * vehicle.paused,
    ]
    truth = vehicle.truth
    if vehicle.failsafe:
        words.append(f"failsafe ({truth.failsafes[-1].cause})")
    if truth.breaches:
        words.append(f"fence breaches: {len(truth.breaches)}, last {truth.breaches[-1].fence}")
    if truth.crashes:
        words.append(f"HIT THE GROUND at {truth.crashes[-1].lat:.6f},{truth.crashes[-1].lon:.6f}")
    return ", ".join(words)
