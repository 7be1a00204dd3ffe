"""MAVSDK's client, an independent MAVLink implementation, against `warmtour sim vehicle`."""

import math

import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw

from tests.sim.processes import simulated_vehicle


def waypoint(seq):
    place = (473977420 + 1000 * seq, 85455940, 20.0 + seq)
    return MissionItem(seq, 6, 16, int(seq == 0), 1, 2.0, 0.0, 0.0, math.nan, *place, 0)


def essentials(items):
    return [(item.command, item.param1, item.x, item.y, round(item.z, 1)) for item in items]


@pytest.mark.parametrize(("autopilot", "home_rows"), [("ardupilot", 1), ("px4", 0)])
def test_mavsdk_downloads_the_mission_that_it_uploaded(autopilot, home_rows):
    items = [waypoint(seq) for seq in range(12)]
    configuration = Configuration.create_with_component_type(ComponentType.GROUND_STATION)
    with simulated_vehicle(autopilot) as (_, (port,)), Mavsdk(configuration) as sdk:
        sdk.add_any_connection(f"udpout://127.0.0.1:{port}")
        client = MissionRaw(sdk.first_autopilot(60.0))
        client.upload_mission(items)
        assert essentials(client.download_mission())[home_rows:] == essentials(items)[home_rows:]
