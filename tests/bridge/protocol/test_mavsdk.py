"""MAVSDK's mission server is a second implementation of the protocol. It models no autopilot."""

import queue
import time

import pytest

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from mavlink_bridge.firmware.px4 import Px4Firmware
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import same_items
from mavlink_bridge.write import Outcome
from tests.bridge.frames import of_type

mavsdk = pytest.importorskip("mavsdk")


class Generic(Px4Firmware):
    code = 0


def test_a_mission_goes_to_mavsdks_server_and_comes_back_the_same():
    from mavsdk.plugins.mission_raw_server import MissionRawServer

    items = [
        MissionItem(Command.TAKEOFF, Frame.HOME, lat=47, lon=8, alt=20),
        MissionItem(Command.CHANGE_SPEED, params=(1, 8, -1, 0)),
        *(MissionItem(16, Frame.HOME, (n, 0, 0, 0), 47 + n / 1e4, -8.5, 25.5) for n in range(20)),
        MissionItem(Command.RETURN_TO_LAUNCH),
    ]
    companion, seen = Companion(firmwares=[Generic()], link_count=1), []
    inbox, plans = queue.Queue(), queue.Queue()
    configuration = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.AUTOPILOT)
    with mavsdk.Mavsdk(configuration) as sdk:
        sdk.add_any_connection("raw://")
        sdk.subscribe_raw_bytes_to_be_sent(inbox.put)
        server = MissionRawServer(sdk.server_component())
        server.subscribe_incoming_mission(lambda _, plan, __: plans.put(plan))

        def run_until(done):
            deadline = time.monotonic() + 60
            while not done():
                assert time.monotonic() < deadline, seen
                while not inbox.empty():
                    companion.receive(0, inbox.get(), time.monotonic())
                companion.tick(time.monotonic())
                for _, frame in companion.take_output():
                    sdk.pass_received_raw_bytes(frame)
                seen.extend(companion.take_events())
                time.sleep(0.002)

        run_until(lambda: companion.vehicles)
        (vehicle,) = companion.vehicles.values()
        run_until(lambda: not vehicle.write_blocker(time.monotonic()))
        vehicle.start(vehicle.prepare(0, items), time.monotonic())
        run_until(lambda: of_type(seen, events.WriteFinished))
        theirs = plans.get(timeout=30).mission_items

    assert of_type(seen, events.WriteFinished)[0].outcome is Outcome.CONFIRMED
    assert same_items(vehicle.held, items)
    assert [item.command for item in theirs] == [item.command for item in items]
    assert (theirs[5].param1, theirs[5].x, theirs[5].y, theirs[5].z) == (
        3,
        470003000,
        -85000000,
        25.5,
    )
