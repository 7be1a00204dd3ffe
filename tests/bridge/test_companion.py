import math

import pytest

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from mavlink_bridge.protocol.framing import mavlink
from mavlink_bridge.protocol.signing import Signing
from tests.bridge.frames import PX4, Peer, of_type

REPLAN, PAUSE, RESUME, ADD_STOP = 31010, 31011, 31012, 31000


def with_vehicle(**options):
    companion, autopilot = Companion(**options), Peer()
    home = mavlink.MAVLink_home_position_message(
        470000000, 80000000, 400_000, 0, 0, 0, [0] * 4, 0, 0, 0
    )
    companion.receive(0, autopilot.heartbeat() + autopilot.frame(home), 0.0)
    companion.take_events(), companion.take_output()
    return companion, autopilot


def long(command, *params, component=191, confirmation=0):
    padded = (*params, 0, 0, 0, 0, 0, 0, 0)[:7]
    return mavlink.MAVLink_command_long_message(1, component, command, confirmation, *padded)


def add_stop(frame=6, x=470010000, z=30.0, hold_s=0.0):
    return mavlink.MAVLink_command_int_message(
        1, 191, frame, ADD_STOP, 0, 0, hold_s, 0, 0, 0, x, 80000000, z
    )


def results(companion):
    return [m.result for m in Peer().read(companion.take_output()) if m.get_type() == "COMMAND_ACK"]


def test_the_heartbeat_is_a_companions_under_the_vehicles_system_id():
    companion = Companion()
    companion.receive(0, Peer(7).heartbeat(), 0.0)
    (beat,) = Peer().read(companion.take_output())
    assert (beat.get_srcSystem(), beat.get_srcComponent(), beat.type, beat.autopilot) == (
        7,
        191,
        18,
        8,
    )


def test_a_silent_link_gets_heartbeats_so_that_a_called_peer_can_answer():
    companion = Companion(link_count=2)
    companion.tick(5.0)
    assert [link for link, _ in companion.take_output()] == [0, 1]
    assert companion.next_due() == 6.0


@pytest.mark.parametrize(("system_ids", "managed"), [(None, {4}), ({5, 6}, {5, 6})])
def test_nothing_is_ever_addressed_to_an_unmanaged_vehicle(system_ids, managed):
    companion = Companion(system_ids)
    peers = [Peer(system) for system in (4, 5, 6)]
    for now in range(10):
        companion.receive(0, Peer(255, 190).heartbeat(8, kind=6), now)
        companion.receive(0, b"".join(peer.heartbeat() for peer in peers), now)
        companion.tick(now)
    sent = Peer().read(companion.take_output())
    assert {m.target_system for m in sent if m.get_type() != "HEARTBEAT"} == managed
    ignored = of_type(companion.take_events(), events.VehicleIgnored)
    assert sorted(event.system_id for event in ignored) == sorted({4, 5, 6} - managed)


def test_a_vehicle_is_lost_and_found_again():
    companion, autopilot = with_vehicle()
    companion.tick(5.1)
    assert companion.vehicles[1].write_blocker(5.1) == "the link to the vehicle is down"
    companion.receive(0, autopilot.heartbeat(), 9.0)
    assert companion.take_events() == [events.VehicleLost(1), events.VehicleBack(1)]


@pytest.mark.parametrize(("clock_s", "lat"), [(500.0, 47.0), (100.0, 47.01)])
@pytest.mark.parametrize("link", [0, 1])
def test_two_vehicles_with_one_id_block_writes_until_one_leaves(clock_s, lat, link):
    companion, first = with_vehicle()
    second = Peer()
    for now in range(30):
        companion.receive(0, first.heartbeat() + first.position(100 + now), now)
        if now < 10:
            companion.receive(link, second.position(clock_s + now, lat), now)
        blocked = "two vehicles" in companion.vehicles[1].write_blocker(now)
        assert blocked == (now < 15) or now not in (8, 29)
    assert len(of_type(companion.take_events(), events.SystemIdClash)) == 1


def test_one_vehicle_on_two_links_is_no_clash_and_survives_the_loss_of_one():
    companion, autopilot = with_vehicle()
    for now in range(20):
        for link in (0, 1) if now < 10 else (1,):
            companion.receive(
                link, autopilot.heartbeat() + autopilot.position(now - link / 2 + 9), now
            )
        companion.tick(now)
    assert companion.take_events() == []
    assert companion.vehicles[1].link == 1


def test_a_reboot_soon_after_the_first_fix_is_noticed():
    companion, autopilot = with_vehicle()
    for now, report in enumerate([(20, 0, 0), (21, 47, 8), (1, 0, 0)]):
        companion.receive(0, autopilot.position(*report), now)
    assert companion.take_events() == [events.VehicleRebooted(1)]


def test_the_clock_rate_follows_a_simulation_that_changes_pace():
    companion, autopilot = with_vehicle()
    for step in range(1, 116):
        clock_s = 4 * min(step, 100) + 0.2 * max(step - 100, 0)
        companion.receive(0, autopilot.position(clock_s), step / 10)
        if step == 100:
            assert companion.vehicles[1].telemetry.clock_rate == pytest.approx(40)
    assert companion.vehicles[1].telemetry.clock_rate == pytest.approx(2, rel=0.01)


def test_an_overtaken_heartbeat_does_not_undo_a_mode_change():
    companion, autopilot = with_vehicle()
    auto, loiter = (
        autopilot.frame(mavlink.MAVLink_heartbeat_message(2, 3, 129, mode, 4, 3)) for mode in (3, 5)
    )
    companion.receive(0, loiter + auto, 1.0)
    assert companion.vehicles[1].telemetry.mode == "LOITER"


def test_px4s_integer_parameters_and_wind_vector_are_translated():
    companion, autopilot = Companion(), Peer()
    two = mavlink.MAVLink_param_value_message(b"MIS_TKO_LAND_REQ", 2 * 2.0**-149, 6, 900, 1)
    to_the_east = mavlink.MAVLink_wind_cov_message(0, 0, 4, 0, 0, 0, 0, 0, 0)
    companion.receive(
        0, autopilot.heartbeat(PX4) + autopilot.frame(two) + autopilot.frame(to_the_east), 0
    )
    assert companion.vehicles[1].parameters == {"MIS_TKO_LAND_REQ": 2}
    assert companion.vehicles[1].telemetry.wind == (270, 4)


def test_commands_are_acknowledged_at_once_and_a_resend_applies_once():
    companion, _ = with_vehicle()
    station = Peer(255, 190)
    for command, confirmation in [(REPLAN, 0), (REPLAN, 1), (PAUSE, 0), (RESUME, 0), (PAUSE, 0)]:
        companion.receive(0, station.frame(long(command, confirmation=confirmation)), 1.0)
    assert results(companion) == [0] * 5
    kinds = (events.ReplanCommand, events.PauseCommand, events.ResumeCommand, events.PauseCommand)
    assert companion.take_events() == [kind(1, 255) for kind in kinds]


@pytest.mark.parametrize(
    ("message", "alt_m"),
    [
        (add_stop(), 30),
        (add_stop(frame=0, z=430), 30),
        (add_stop(z=math.nan), None),
        (long(ADD_STOP, 0, 0, 0, 0, 47.001, 8, 30), 30),
    ],
)
def test_a_stop_is_acknowledged_only_once_it_is_stored(message, alt_m):
    companion, _ = with_vehicle()
    station = Peer(255, 190)
    companion.receive(0, station.frame(message) + station.frame(message), 1.0)
    (stop,) = companion.take_events()
    assert (stop.lat, stop.lon, stop.alt_m) == (pytest.approx(47.001), 8, alt_m)
    assert results(companion) == []
    companion.acknowledge(stop, ok=True)
    companion.receive(0, station.frame(message), 2.0)
    assert (results(companion), companion.take_events()) == ([0, 0], [])


@pytest.mark.parametrize(
    ("sender", "message", "answers"),
    [
        (254, long(REPLAN), [mavlink.MAV_RESULT_DENIED]),
        (255, long(400, 1), [mavlink.MAV_RESULT_UNSUPPORTED]),
        (255, long(REPLAN, component=1), []),
        (255, long(ADD_STOP), [mavlink.MAV_RESULT_DENIED]),
        (255, add_stop(x=970000000), [mavlink.MAV_RESULT_DENIED]),
        (255, add_stop(hold_s=-5), [mavlink.MAV_RESULT_DENIED]),
        (255, add_stop(frame=10), [9]),
    ],
)
def test_a_strangers_or_a_malformed_command_does_nothing(sender, message, answers):
    companion, _ = with_vehicle(command_system_ids={255})
    companion.receive(0, Peer(sender, 190).frame(message), 1.0)
    assert (results(companion), companion.take_events()) == (answers, [])


def test_with_a_key_only_signed_traffic_counts_and_all_of_ours_is_signed():
    key = bytes(range(32))
    companion, autopilot = Companion(signing=Signing(key)), Peer(key=key)
    companion.receive(0, Peer(9).heartbeat() + autopilot.heartbeat(), 0.0)
    companion.receive(0, Peer(255, 190).frame(long(REPLAN)), 0.0)
    companion.tick(1.0)
    assert companion.take_events() == [events.VehicleFound(1, "ardupilot")]
    assert {message.get_signed() for message in autopilot.read(companion.take_output())} == {True}
    assert companion.unsigned_frames == 2


def test_texts_are_plain_and_fit_one_message():
    companion, autopilot = with_vehicle()
    companion.vehicles[1].say("Zürich\n" + "x" * 60)
    assert Peer().read(companion.take_output())[0].text == "Z?rich " + "x" * 43
    companion.receive(0, autopilot.frame(mavlink.MAVLink_statustext_message(4, b"a\x1b[2Jb")), 1.0)
    assert companion.take_events() == [events.VehicleText(1, 4, "a [2Jb")]
