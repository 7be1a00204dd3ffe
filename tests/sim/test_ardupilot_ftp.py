import math
import struct

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from sim import Mode
from tests.sim.flights import RTL, airborne, land, mission, places, visited, waypoint
from tests.sim.probe import Probe

OLD = [(300, 0), (300, 200), (0, 200)]
TAIL = [waypoint(400, -100), waypoint(0, -100), RTL]
TERMINATE, CREATE, WRITE, ACK, NAK = 1, 6, 7, 128, 129
PATH = b"@MISSION/mission.dat"


@pytest.fixture
def flight():
    world, vehicle, pilot = airborne("ardupilot", mission(*OLD))
    return world, vehicle, pilot, Probe(world, vehicle)


def row(item):
    place = (round(item.lat * 1e7), round(item.lon * 1e7), item.alt)
    return struct.pack(
        "<4fiifHH6B", *item.params, *place, 0, item.command, 1, 1, item.frame, 0, 1, 0
    )


def write_file(probe, items, first=3, options=1):
    header = struct.pack("<5H", 0x763D, 0, options, first, len(items))
    replies = probe.ftp(CREATE, data=PATH) + probe.ftp(WRITE, 10, b"".join(map(row, items)))
    assert replies + probe.ftp(WRITE, 0, header) == [ACK] * 3


def test_the_tail_changes_only_when_the_file_is_closed_and_all_at_once(flight):
    world, vehicle, _, probe = flight
    write_file(probe, TAIL)
    assert places(vehicle.mission) == OLD
    before = len(vehicle.truth.changes)
    probe.ftp(TERMINATE)
    (change,) = vehicle.truth.changes[before:]
    assert (change.author, change.mode) == ((1, 191), Mode.MISSION)
    land(world, vehicle)
    assert visited(vehicle) == places(change.route) == [OLD[0], *places(TAIL)]


def test_a_file_with_no_header_is_acknowledged_and_rejected(flight):
    _, vehicle, _, probe = flight
    write_file(probe, TAIL)
    probe.ftp(WRITE, 0, bytes(10))
    assert probe.ftp(TERMINATE) == [ACK]
    assert places(vehicle.mission) == OLD


@pytest.mark.parametrize(
    "bad",
    [replace(RTL, params=(math.nan, 0, 0, 0)), MissionItem(Command.JUMP, params=(3, 1, 0, 0))],
)
def test_a_bad_item_or_a_jump_past_the_files_count_leaves_it_half_applied(flight, bad):
    _, vehicle, _, probe = flight
    write_file(probe, [TAIL[0], bad, TAIL[1]])
    probe.ftp(TERMINATE)
    assert places(vehicle.mission) == [OLD[0], (400, -100), OLD[2]]


def test_the_mission_cannot_shrink(flight):
    _, vehicle, _, probe = flight
    write_file(probe, [RTL])
    probe.ftp(TERMINATE)
    assert places(vehicle.mission) == [OLD[0], OLD[2]]


def test_without_the_option_the_mission_is_cleared_outside_auto(flight):
    world, vehicle, pilot, probe = flight
    world.finish(pilot.set_mode(Mode.HOLD))
    write_file(probe, TAIL, options=0)
    probe.ftp(TERMINATE)
    assert vehicle.mission == []


def test_a_file_left_open_commits_when_anyone_next_opens_ftp(flight):
    world, vehicle, _, probe = flight
    other = Probe(world, vehicle, component=100)
    write_file(probe, TAIL)
    assert other.ftp(CREATE, data=PATH, session=2) == [NAK]
    world.run(4)
    assert places(vehicle.mission) == OLD
    assert other.ftp(CREATE, data=PATH, session=2) == [ACK]
    assert places(vehicle.mission) == [OLD[0], *places(TAIL)]


def test_a_late_commit_skips_one_waypoint_and_repeats_another(flight):
    world, vehicle, _, probe = flight
    write_file(probe, [waypoint(*OLD[2]), waypoint(*OLD[1]), RTL])
    world.run_until(lambda: len(vehicle.truth.visits) == 2)
    probe.ftp(TERMINATE)
    land(world, vehicle)
    assert visited(vehicle) == [OLD[0], OLD[1], OLD[1]]


def test_a_repeated_request_replays_its_reply(flight):
    *_, probe = flight
    assert probe.ftp(CREATE, data=PATH) + probe.ftp(CREATE, data=PATH, repeat=True) == [ACK, ACK]
    assert probe.ftp(CREATE, data=PATH) == [NAK]


def test_a_firmware_without_ftp_is_silent_and_says_so():
    world, vehicle, _ = airborne("ardupilot", mission(*OLD), ftp=False)
    probe = Probe(world, vehicle)
    assert probe.ftp(CREATE, data=PATH) == []
    assert not probe.ask_for(148).capabilities & 32


def test_a_file_that_outgrows_the_mission_space_is_acknowledged_and_cut_short():
    world, vehicle, pilot = airborne("ardupilot", mission(*OLD), capacity=6)
    probe = Probe(world, vehicle)
    write_file(probe, [waypoint(400, 100), *TAIL])
    assert probe.ftp(TERMINATE) == [ACK]
    assert len(vehicle.mission) == 5 and vehicle.mission[-1].command == Command.WAYPOINT
    assert probe.count(7) == [4] and "Only 6 items are supported" in pilot.texts
