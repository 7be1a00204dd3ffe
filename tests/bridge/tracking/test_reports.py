"""What is made of a vehicle's reports, which are played to the companion by hand."""

import pytest

from mavlink_bridge.companion import Companion
from mavlink_bridge.protocol.framing import Framer, mavlink

AUTO, ARMED, CRITICAL = 3, 128, mavlink.MAV_STATE_CRITICAL


def heartbeat(autopilot=3, kind=2, armed=False, state=4):
    return mavlink.MAVLink_heartbeat_message(kind, autopilot, ARMED * armed, AUTO, state, 3)


def summary(percent, volts=12.6):
    gauge = (round(volts * 1000), 0, percent)
    return mavlink.MAVLink_sys_status_message(0, 0, 0, 0, *gauge, 0, 0, 0, 0, 0, 0)


def pack(number, percent):
    return mavlink.MAVLink_battery_status_message(number, 0, 0, 0, [12000] * 10, 0, 0, 0, percent)


def progress(state):
    return mavlink.MAVLink_mission_current_message(2, 0, state, 1)


def parameter(name, value):
    return mavlink.MAVLink_param_value_message(name.encode(), value, 9, 1, 0)


def heard(*messages):
    companion, framer = Companion(), Framer()
    for message in messages:
        companion.receive(0, framer.encode(message, 1, 1), 0.0)
    return companion.vehicles[1]


def test_with_two_packs_px4s_charge_is_the_lowest_whichever_was_heard_last():
    vehicle = heard(heartbeat(12), summary(40), pack(1, 40), pack(0, 90))
    assert vehicle.telemetry.battery_percent == 40


def test_ardupilots_second_pack_counts_only_if_it_can_end_the_flight():
    reports = (summary(90), pack(1, 40))
    assert heard(heartbeat(), *reports).telemetry.battery_percent == 90
    acts = parameter("BATT2_FS_LOW_ACT", 2)
    assert heard(heartbeat(), acts, *reports).telemetry.battery_percent == 40


@pytest.mark.parametrize(
    ("volts", "believed"),
    [(6 * 3.84, 41), (12 * 3.84, 41), (6 * 4.1, 100), (4 * 3.6, 100)],
    ids=["6S at half", "12S at half", "nearly full", "iron phosphate"],
)
def test_a_part_used_pack_that_reads_full_is_judged_by_its_resting_voltage(volts, believed):
    in_flight = (heartbeat(armed=True), summary(90, volts - 1))
    vehicle = heard(heartbeat(), summary(100, volts), *in_flight)
    assert vehicle.telemetry.battery_percent == believed - 10


def test_a_failsafe_that_only_warns_is_no_return_but_stops_writes():
    vehicle = heard(heartbeat(armed=True, state=CRITICAL), progress(3))
    assert (vehicle.telemetry.flying_mission, vehicle.telemetry.returning) == (True, False)
    assert vehicle.write_blocker(0.0) == "the vehicle is in a failsafe"


def test_what_cannot_be_written_to_says_why():
    assert "does not report a pause" in heard(heartbeat(armed=True), progress(0)).write_blocker(0)
    assert "it is a boat" in heard(heartbeat(kind=11)).write_blocker(0)
    companion, old = Companion(), mavlink.MAVLink(None, 1, 1)
    companion.receive(0, heartbeat().pack(old, force_mavlink1=True), 0.0)
    assert "MAVLink 1" in companion.vehicles[1].write_blocker(0)
