"""The bridge's picture of a vehicle stays true with no help from above."""

import random

import pytest

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import same_items
from mavlink_bridge.protocol.framing import Framer, mavlink
from mavlink_bridge.write import Outcome
from sim import Mode, Radio, Setup, World
from tests.bridge.rig import NEW, OLD, Rig, route
from tests.sim.flights import HOME, distance_m, mission, places

both = pytest.mark.parametrize("method", ["ftp", "px4"])


@both
def test_telemetry_and_parameters_arrive_through_heavy_loss(method):
    rig = Rig(method, radio=Radio(loss=0.3), wind=(270, 4))
    rig.world.run(20)
    telemetry = rig.vehicle.telemetry
    assert telemetry.position == pytest.approx(rig.real.position[1:3], abs=2e-4)
    assert telemetry.home[:2] == pytest.approx(HOME)
    assert telemetry.wind == pytest.approx((270, 4), abs=1)
    assert telemetry.battery_percent == pytest.approx(rig.real.battery.remaining_percent, abs=2)
    assert telemetry.clock_rate == pytest.approx(1, abs=0.05)
    assert (telemetry.flying_mission, telemetry.in_air, telemetry.returning) == (True, True, False)
    assert {"WPNAV_SPEED", "MPC_XY_CRUISE"} & set(rig.vehicle.parameters)


@both
@pytest.mark.parametrize("spots", [OLD[::-1], NEW], ids=["same length", "longer"])
def test_a_ground_stations_upload_is_read_once_and_whole(method, spots):
    rig = Rig(method, mission(*OLD), flying=False)
    rig.pilot = rig.world.add_pilot(rig.real, Radio(delay_s=0.4))
    rig.world.finish(rig.pilot.upload(mission(*spots)))
    rig.world.run(20)
    assert [places(event.items) for event in rig.events(events.MissionRead)] == [OLD, spots]


@both
def test_a_new_fence_is_read(method):
    rig = Rig(method, flying=False)
    fence = [MissionItem(Command.FENCE_CIRCLE_IN, 0, (900, 0, 0, 0), *HOME)]
    rig.world.finish(rig.pilot.upload_fence(fence))
    rig.world.run(20)
    assert [len(event.items) for event in rig.events(events.FenceRead)] == [0, 1]
    assert same_items(rig.vehicle.fence, fence)


def test_rereading_a_long_mission_leaves_most_of_a_slow_link_free():
    rig = Rig("ftp", mission(*[(n, n) for n in range(300)]), Radio(baud=57600), flying=False)
    sizes = []
    rig.radio.drop = lambda kind, frame, _: kind == 73 and sizes.append(len(frame))
    rig.world.run(120)
    assert 0 < sum(sizes) < 0.12 * 120 * 5760


@both
def test_after_a_reboot_the_streams_are_asked_for_again(method):
    rig = Rig(method)
    rig.wait_until_clear()
    rig.real.reboot()
    rig.world.run(15)
    assert len(rig.events(events.VehicleRebooted)) == 1
    assert rig.world.now - rig.vehicle.telemetry.position_at < 0.5
    assert rig.swap(mission(*NEW)).outcome is Outcome.CONFIRMED


@both
def test_the_blocker_says_what_the_vehicle_is_doing(method):
    rig = Rig(method, mission((100, 0), (200, 0)), flying=False)
    steps = [
        (rig.pilot.start, "taking off"),
        (lambda: rig.world.run_until(lambda: distance_m(rig.real.position, (0, 0)) > 5), None),
        (rig.pilot.pause, "paused"),
        (rig.pilot.resume, None),
        (lambda: rig.pilot.set_mode(Mode.MANUAL), "not flying its mission"),
        (lambda: rig.real.trigger_failsafe(Mode.RETURN), "failsafe"),
    ]
    for act, words in steps:
        act()
        rig.world.run(2.5)
        assert words in rig.blocker() if words else rig.blocker() is None


@pytest.mark.parametrize("links", [(0, 0, 0), (0, 1, 1)], ids=["one link", "two links"])
def test_several_vehicles_are_written_at_once_and_a_stranger_is_left_alone(links):
    world, companion = World(1), Companion({1, 2})
    fleet = [Setup("ardupilot"), Setup("px4", system_id=2), Setup("ardupilot", system_id=3)]
    real = [world.add_vehicle(setup) for setup in fleet]
    for vehicle, link in zip(real, links, strict=True):
        world.connect(vehicle, companion, link)
    world.run(5)
    for system, spots in ((1, OLD), (2, NEW)):
        vehicle = companion.vehicles[system]
        vehicle.start(vehicle.prepare(0, mission(*spots)), world.now)
    world.run(5)
    assert [places(vehicle.mission) for vehicle in real] == [OLD, NEW, []]


@both
@pytest.mark.parametrize("seed", range(2))
def test_damaged_bytes_change_nothing(method, seed):
    rig, rng = Rig(method, mission((9000, 0), *OLD)), random.Random(seed)

    def damage(kind, frame, to_vehicle):
        if not to_vehicle and rng.random() < 0.15:
            at = rng.randrange(len(frame))
            noise = rng.choice([b"", rng.randbytes(9), bytes([frame[at] ^ 0x10]) + frame[at + 1 :]])
            rig.companion.receive(0, frame[:at] + noise, rig.world.now)
            return True
        return False

    rig.radio.drop = damage
    for spots in (NEW, OLD, NEW[::-1]):
        assert rig.swap(route(spots)).outcome is Outcome.CONFIRMED
        rig.world.run(10)
    assert rig.knows_the_truth()
    assert len(rig.events(events.MissionRead)) == 1
    assert not rig.events((events.OperatorCommand, events.SystemIdClash, events.VehicleRebooted))


@pytest.mark.parametrize("method", ["ftp", "bank", "px4"])
def test_well_formed_nonsense_never_raises_and_the_bridge_recovers(method):
    rig, rng, framer = Rig(method, mission((9000, 0), *OLD)), random.Random(7), Framer()
    kinds = [
        0,
        1,
        22,
        33,
        40,
        42,
        44,
        46,
        47,
        51,
        73,
        75,
        76,
        77,
        110,
        147,
        148,
        168,
        231,
        242,
        245,
        253,
    ]
    for _ in range(800):
        kind = mavlink.mavlink_map[rng.choice(kinds)]
        payload = bytes(rng.choice([0, 0, 0, 1, 255, rng.randrange(256)]) for _ in range(255))
        body = bytes([255, 0, 0, rng.randrange(256), 1, 1, kind.id, 0, 0]) + payload
        crc = mavlink.x25crc(body + bytes([kind.crc_extra])).crc
        (packet,) = framer.decode(b"\xfd" + body + crc.to_bytes(2, "little"))
        vars(packet.message).update(target_system=1, target_component=191, mission_type=0)
        rig.companion.receive(0, framer.encode(packet.message, 1, 1), rig.world.now)
        if not rig.blocker():
            rig.start()
        rig.world.run(rng.choice([0.001] * 30 + [0.1] * 5 + [4]))
    rig.world.run(30)
    assert rig.swap(route(OLD)).outcome is Outcome.CONFIRMED
    assert rig.knows_the_truth()
