from random import Random

import pytest

from sim import Radio, Setup, World
from tests.sim.flights import AUTOPILOTS, mission, parked
from tests.sim.probe import Probe

HEARTBEAT, MISSION_COUNT = (bytes([0xFD, *[0] * 6, kind, *[0] * 40]) for kind in (0, 44))


def arrivals_s(radio, frames):
    random = Random(1)
    return [radio.carry(frame, True, 0.0, random) for frame in frames]


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_seed_decides_every_byte(autopilot):
    def heard(seed):
        world = World(seed)
        vehicle = world.add_vehicle(Setup(autopilot))
        probe = Probe(world, vehicle)
        probe.radio.loss = probe.radio.jitter_s = 0.3
        pilot = world.add_pilot(vehicle, Radio(loss=0.3))
        pilot.upload(mission((50, 0)))
        pilot.start()
        world.run(60)
        return [message.get_msgbuf() for message in probe.heard]

    assert heard(1) == heard(1) != heard(2)


def test_frames_are_lost_and_duplicated_as_often_as_asked():
    copies = list(map(len, arrivals_s(Radio(loss=0.2, duplication=0.5), [HEARTBEAT] * 2000)))
    assert [copies.count(n) / 2000 for n in range(3)] == pytest.approx([0.2, 0.4, 0.4], abs=0.03)


def test_jitter_reorders():
    times_s = arrivals_s(Radio(jitter_s=0.1), [HEARTBEAT] * 20)
    assert times_s != sorted(times_s)


def test_a_slow_radio_queues_frames_until_its_buffer_is_full():
    times_s = arrivals_s(Radio(baud=4800, delay_s=0), [HEARTBEAT] * 100)
    assert times_s[9] == [pytest.approx(1.0)]
    assert times_s[-1] == []


def test_a_cut_counts_only_transfer_messages_and_then_stops_everything():
    radio = Radio()
    radio.cut_after(2)
    frames = [HEARTBEAT, MISSION_COUNT, HEARTBEAT, MISSION_COUNT, HEARTBEAT, MISSION_COUNT]
    assert list(map(len, arrivals_s(radio, frames))) == [1, 1, 1, 1, 0, 0]
    radio.restore()
    assert all(arrivals_s(radio, frames))


def test_nothing_is_heard_in_a_blackout():
    world, vehicle, _ = parked("px4")
    probe = Probe(world, vehicle)
    probe.radio.blackouts.append((1.5, 5.5))
    world.run(1.5)
    assert not probe.wait("HEARTBEAT", 4)
    assert probe.wait("HEARTBEAT", 1)


def test_a_peer_that_replaces_a_dead_one_gets_its_port_and_its_streams():
    world, vehicle, _ = parked("ardupilot")
    first = Probe(world, vehicle)
    first.command(511, 33, 500_000)
    world.remove(first)
    second = Probe(world, vehicle)
    assert not first.wait("GLOBAL_POSITION_INT", 5)
    assert second.last("GLOBAL_POSITION_INT")


def test_two_vehicles_share_one_link():
    world, vehicle, _ = parked("ardupilot")
    probe = Probe(world, vehicle)
    world.connect(world.add_vehicle(Setup("px4", system_id=2)), probe)
    assert {beat.get_srcSystem() for beat in probe.wait("HEARTBEAT", 2)} >= {1, 2}


def test_waiting_for_what_never_happens_raises():
    with pytest.raises(TimeoutError):
        parked("px4")[0].run_until(lambda: False, timeout_s=5)
