"""Checks the links, and each vehicle's firmware and parameters."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from mavlink_bridge.companion import Companion
from mavlink_bridge.links import Link
from mavlink_bridge.protocol.signing import Signing
from mavlink_bridge.swap.guards import unsupported
from mavlink_bridge.vehicle import Vehicle
from planner.api.keys import read_signing_key
from planner.config import Config
from planner.costs.flight.parameters import with_parameters
from planner.costs.flight.performance import performance
from planner.daemon.core import companion_for
from planner.daemon.doctor.finding import Finding, Level
from planner.daemon.doctor.terrain import check_coverage
from planner.daemon.runtime.service import opened_link
from planner.errors import InputError
from planner.mission.aircraft import Aircraft

_SLOW_SWAP_S = 10.0
_CAPACITY_TOLERANCE = 1.4  # the voltage only hints at the number of cells
_SETTLE_S = 4.0  # parameters are asked for 20 a second


def check_vehicles(config: Config, wait_s: float) -> Iterator[Finding]:
    """Listens and reads. No mission is written."""
    with ExitStack() as stack:
        try:
            links = [stack.enter_context(closing(opened_link(u))) for u in config.mavlink.links]
            key_file = config.mavlink.signing_key_file
            signing = Signing(read_signing_key(key_file)) if key_file else None
        except InputError as error:
            yield Finding("fail", "link", f"{error} (stop the daemon first, if it is running)")
            return
        companion = companion_for(config, signing=signing)
        _listen(companion, links, max(len(config.system_ids), 1), wait_s)
        for link in links:
            if link.problem:
                yield Finding("fail", "link", f"{link.url}: {link.problem}")
    if not companion.vehicles or config.system_ids - companion.vehicles.keys():
        yield _silence(config, companion, wait_s)
    for vehicle in companion.vehicles.values():
        for level, text in _check_vehicle(vehicle, config):
            yield Finding(level, f"vehicle {vehicle.system_id}", text)


def _listen(companion: Companion, links: list[Link], wanted: int, wait_s: float) -> None:
    end = time.monotonic() + wait_s
    while (now := time.monotonic()) < end:
        for index, link in enumerate(links):
            companion.receive(index, link.read(), now)
        companion.tick(now)
        companion.take_events()
        for index, frame in companion.take_output():
            links[index].write(frame)
        known = [v for v in companion.vehicles.values() if v.held is not None and v.telemetry.home]
        for vehicle in known:
            if vehicle.measured_space is None and not vehicle.read_only:
                vehicle.ask_for_space()
        if len(known) >= wanted:
            end = min(end, now + _SETTLE_S)
        time.sleep(0.002)


def _silence(config: Config, companion: Companion, wait_s: float) -> Finding:
    if companion.unsigned_frames:
        return Finding("fail", "link", "frames arrive, but not signed with our key; check the key")
    missing = ", ".join(map(str, sorted(config.system_ids - companion.vehicles.keys())))
    return Finding(
        "fail",
        "link",
        f"no autopilot{f' with system id {missing}' if missing else ''} was heard on "
        f"{', '.join(config.mavlink.links)} in {wait_s:g} s; check the wiring (TX to RX), the baud "
        "rate, and that the autopilot's port speaks MAVLink 2",
    )


def _check_vehicle(vehicle: Vehicle, config: Config) -> Iterator[tuple[Level, str]]:
    telemetry, parameters, name = vehicle.telemetry, vehicle.parameters, vehicle.autopilot.name
    yield "ok", f"{name} {telemetry.firmware or '(version unknown)'}, in {telemetry.mode}"
    if reason := unsupported(vehicle):
        yield "fail", reason
    if telemetry.release and telemetry.release < (tested := vehicle.autopilot.oldest_tested):
        yield "warn", f"older than {tested[0]}.{tested[1]}, which the swap was built for; upgrade"
    if vehicle.held is None:
        yield "fail", "it is heard, but its mission cannot be read; check our TX wire and the loss"
        return
    swap_s = vehicle.swap_delay_s(100)
    text = f"it holds {len(vehicle.held)} items; sending 100 would take about {swap_s:.1f} s"
    yield ("warn", f"{text}; raise the baud rate") if swap_s > _SLOW_SWAP_S else ("ok", text)
    yield from _check_limits(vehicle, config)
    yield from check_coverage(vehicle, config)
    if telemetry.home is None:
        yield "warn", "it has no home yet; wait for a GPS fix"
    if telemetry.battery_percent is None:
        yield "warn", "it reports no battery; set up its monitor, or endurance_min under [aircraft]"
    if not vehicle.autopilot.atomic_upload and not vehicle.has_ftp:
        yield "warn", "MAVFTP does not answer, so swaps use the slow spare bank; use MAVLink 2"
    for parameter, advice in vehicle.autopilot.advice_when_zero.items():
        if parameters.get(parameter) == 0:
            yield "warn", f"{parameter} is 0: {advice}"
    profile = config.drone(vehicle.system_id).aircraft or config.aircraft
    flies = performance(with_parameters(profile, parameters), name)
    reported = performance(
        with_parameters(Aircraft(kind=profile.kind), parameters), flies.autopilot
    )
    if abs(reported.speed_m_s / flies.speed_m_s - 1) > 0.05:
        speeds = f"it flies at {reported.speed_m_s:g} m/s and the profile says {flies.speed_m_s:g}"
        yield "warn", f"{speeds}, so plans will be off; remove speed_m_s from [aircraft]"


def _check_limits(vehicle: Vehicle, config: Config) -> Iterator[tuple[Level, str]]:
    limits, telemetry = vehicle.limits, vehicle.telemetry
    yield from (("ok", phrase) for phrase in limits.describe())
    if vehicle.fence and not limits.fence.shapes:
        yield "ok", "a fence is stored but switched off, so plans ignore it"
    profile = config.drone(vehicle.system_id).aircraft or config.aircraft
    if limits.kind.flies and not telemetry.multirotor:
        yield "warn", "not a multirotor, so its mission is changed only on the ground"
    if limits.kind.flies and limits.kind != profile.kind:
        yield "warn", f'it is a {limits.kind}; set kind = "{limits.kind}" under [aircraft]'
    if limits.battery_failsafe_percent is None and limits.battery_failsafe_v is None:
        advice = "set a failsafe, as warmtour never changes mode"
        yield "warn", f"nothing happens on a low battery; {advice}"
    elif limits.battery_failsafe_percent is None:
        advice = "keep the reserve above it, or set BATT_LOW_MAH too"
        yield "warn", f"plans cannot foresee a failsafe that is set by voltage alone; {advice}"
    if telemetry.battery_percent is not None:
        yield from _check_capacity(vehicle, profile)
    if points := telemetry.battery_overread_percent:
        yield "warn", f"by its voltage the pack is {points:.0f} points emptier than the gauge says"


def _check_capacity(vehicle: Vehicle, profile: Aircraft) -> Iterator[tuple[Level, str]]:
    """A gauge that counts against the wrong capacity falls too fast, or too slowly."""
    unset = Aircraft(kind=profile.kind)
    its_wh = with_parameters(unset, vehicle.parameters, vehicle.telemetry.battery_v).battery_wh
    ours_wh = performance(profile, vehicle.autopilot.name).capacity_wh
    if not its_wh or math.isinf(ours_wh):
        return
    if max(its_wh / ours_wh, ours_wh / its_wh) > _CAPACITY_TOLERANCE:
        both = f"its battery is set to about {its_wh:.0f} Wh, and the profile's to {ours_wh:.0f}"
        yield "warn", f"{both}; correct the autopilot's capacity, or [aircraft]"
