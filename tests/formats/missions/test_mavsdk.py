"""MAVSDK's importers, an independent reading of both formats, load what we write."""

import time
from random import Random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from planner.errors import InputError
from planner.formats.reading import read_file
from planner.formats.writing import write_file
from tests.formats.samples import TEXTS, flight_of, read
from tests.mission.making import shuffled

mavsdk = pytest.importorskip("mavsdk")


@pytest.fixture(scope="module")
def load():
    """Imports a file. MAVSDK wants a vehicle first, and gets heartbeats in memory."""
    from mavsdk.plugins.mission_raw import MissionRaw

    kind = mavsdk.ComponentType.GROUND_STATION
    px4 = mavlink.MAVLink(None, 1, 1)
    with mavsdk.Mavsdk(mavsdk.Configuration.create_with_component_type(kind)) as sdk:
        sdk.add_any_connection("raw://")
        while not sdk.get_systems():
            sdk.pass_received_raw_bytes(bytes(px4.heartbeat_encode(2, 12, 0, 0, 3).pack(px4)))
            time.sleep(0.05)
        plugin = MissionRaw(sdk.get_systems()[0])

        def load(path):
            if path.suffix == ".plan":
                return plugin.import_qgroundcontrol_mission(str(path))
            return plugin.import_mission_planner_mission(str(path))

        yield load


def check_loads(load, document, path):
    flight = flight_of(document, shuffled(document.mission, Random(1)))
    write_file(path, document, [flight])
    theirs = load(path).mission_items[-len(flight.items) :]
    assert [item.command for item in theirs] == [item.command for item in flight.items], path
    for their, our in zip(theirs, flight.items, strict=True):
        if our.command == 16:
            place = (their.x / 1e7, their.y / 1e7, their.z)
            assert place == pytest.approx((our.lat, our.lon, our.alt), abs=1e-6, rel=1e-7), path


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
@pytest.mark.parametrize("format", ["csv", "plan", "waypoints"])
def test_mavsdk_loads_what_we_build(load, tmp_path, format, suffix):
    check_loads(load, read(TEXTS[format]), tmp_path / f"out.{suffix}")


def test_mavsdk_loads_our_output_wherever_it_loads_the_input(load, data, tmp_path):
    checked = 0
    for path in sorted((data / "missions").glob("[qw][gp][cl]_*")):
        try:
            document = read_file(path)
            load(path)
        except (InputError, mavsdk.exceptions.MavsdkError):
            continue
        for suffix in ("plan", "waypoints"):
            check_loads(load, document, tmp_path / f"{path.stem}.{suffix}")
        checked += 1
    assert checked >= 15
