"""Real firmware's own bytes, played to the bridge."""

from itertools import groupby

import pytest

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.protocol import item_messages as wire
from mavlink_bridge.protocol.framing import Framer, mavlink
from tests.bridge.frames import Peer, of_type, tlog_frames


class Playback:
    """Plays the streams on time, and answers a download with the lists that were recorded."""

    def __init__(self, path):
        self.companion = Companion(read_only=True)
        self.events, self.currents = [], []
        self._ids = (0, 0)
        packets = [(t, p) for t, frame in tlog_frames(path) for p in Framer().decode(frame)]
        transfers = [
            p.message
            for _, p in packets
            if p.message.msgname in ("MISSION_COUNT", "MISSION_ITEM_INT")
        ]
        self._uploads = list(self._split(transfers))
        for now, packet in packets:
            if packet.component == 1 and not hasattr(packet.message, "mission_type"):
                self._play(now, packet)

    def _split(self, transfers):
        for message in transfers:
            if message.msgname == "MISSION_COUNT":
                items = {}
                yield message, items
            else:
                items[message.seq] = message

    def _play(self, now, packet):
        if packet.message.msgname == "MISSION_CURRENT":
            self._ids = (packet.message.mission_id, packet.message.fence_id)
        self.companion.receive(0, packet.frame, now)
        self.companion.tick(now)
        while requests := Peer().read(self.companion.take_output()):
            for answer in filter(None, map(self._answer, requests)):
                answer.target_system, answer.target_component = 1, 191
                self.companion.receive(0, Framer().encode(answer, 1, 1), now)
        self.events += self.companion.take_events()
        if vehicle := self.companion.vehicles.get(1):
            self.currents.append(vehicle.telemetry.current)

    def _answer(self, request):
        if not request.get_type().startswith("MISSION_REQUEST"):
            return None
        kind = request.mission_type
        list_id = self._ids[kind]
        for count, items in self._uploads:
            if count.mission_type == kind and list_id in (0, count.opaque_id):
                return count if request.get_type() == "MISSION_REQUEST_LIST" else items[request.seq]
        return mavlink.MAVLink_mission_count_message(1, 191, 0, kind) if kind else None

    def progress(self):
        return [index for index, _ in groupby(self.currents) if index is not None]

    def reached(self):
        return [event.index for event in of_type(self.events, events.ItemReached)]


def test_ardupilots_mission_fence_and_settings_are_read(data):
    vehicle = Playback(data / "flights/ardupilot_connect_download.tlog").companion.vehicles[1]
    assert [item.command for item in vehicle.held] == [22, *[16] * 7, 20]
    assert vehicle.held[1] == MissionItem(16, Frame.HOME, lat=-35.3623627, lon=149.16523, alt=30)
    assert vehicle.held[-1] == MissionItem(Command.RETURN_TO_LAUNCH)
    assert [item.command for item in vehicle.fence] == [*[5001] * 4, *[5002] * 3, 5004, 5003]
    telemetry = vehicle.telemetry
    assert (telemetry.firmware, telemetry.home) == ("4.6.2", (-35.363261, 149.1652299, 584.09))
    assert (telemetry.battery_v, telemetry.battery_percent, telemetry.wind) == (12.6, 100, None)
    assert vehicle.parameters["WPNAV_SPEED"] == 1000


def test_an_ardupilot_flight_is_followed_from_take_off_to_landing(data):
    flight = Playback(data / "flights/ardupilot_flight.tlog")
    assert flight.progress()[:8] == flight.reached() == list(range(8))
    assert not flight.companion.vehicles[1].telemetry.flying_mission
    assert not of_type(flight.events, (events.SystemIdClash, events.VehicleRebooted))


def test_a_px4_flight_is_followed_through_a_change_of_mission(data):
    flight = Playback(data / "flights/px4_replan_ok.tlog")
    missions = [event.items for event in of_type(flight.events, events.MissionRead)]
    assert [[item.command for item in items] for items in missions][-2:] == [
        [22, 178, 16, 16, 16, 16, 16, 20],
        [178, 16, 16, 16, 16, 20],
    ]
    assert flight.progress() == [0, 2, 3, 1, 2, 3, 4, 5]
    assert flight.reached() == [1, 2, 1, 2, 3, 5]


@pytest.mark.parametrize(
    "name", ["px4_replan_ok", "px4_lost_update", "px4_1.15_first_item_too_far"]
)
def test_our_mission_ids_are_those_that_px4_acknowledged(data, name):
    sent, ids = {}, []
    for _, frame in tlog_frames(data / "flights" / f"{name}.tlog"):
        for packet in Framer().decode(frame):
            message = packet.message
            if packet.component == 191 and message.msgname == "MISSION_ITEM_INT":
                sent[message.seq] = wire.to_message(wire.from_message(message), (1, 1), 0)
            elif packet.component == 1 and message.msgname == "MISSION_ACK":
                ids.append((wire.mission_id(sent.values()), message.opaque_id))
                sent = {}
    assert ids
    assert all(ours == theirs for ours, theirs in ids)
