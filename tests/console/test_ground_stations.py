"""The QGroundControl actions and the documented MAVProxy commands, sent through a vehicle."""

import json
import math
import re

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from tests.conftest import ROOT
from tests.daemon.rig import BOTH, Rig

ACTIONS = json.loads((ROOT / "configs" / "qgroundcontrol-actions.json").read_text())
QGC_WAITS_S = 1.2
TANGLE = {"a": (200, 0), "c": (400, 400), "e": (0, 250), "b": (400, 150), "d": (150, 450)}


class Station:
    """A ground station of pymavlink's own making, which sends each command once."""

    def __init__(self, rig, system_id=255):
        self.heard, self._output, self._rig = [], [], rig
        self.mav = mavlink.MAVLink(self, system_id, 25)  # 190 is the rig's own pilot
        rig.world.connect(rig.vehicle, self)
        self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)

    def press(self, label):
        (action,) = (action for action in ACTIONS["actions"] if action["label"] == label)
        params = (action.get(f"param{number}", 0) for number in range(1, 8))
        self.mav.command_long_send(1, action["compId"], action["mavCmd"], 0, *params)
        return self.result(action["mavCmd"])

    def result(self, command):
        self.heard.clear()
        self._rig.world.run(QGC_WAITS_S)
        (ack,) = (m for m in self.heard if m.get_type() == "COMMAND_ACK" and m.command == command)
        assert ack.get_srcComponent() == 191
        return ack.result

    @property
    def texts(self):
        return [message.text for message in self.heard if message.get_type() == "STATUSTEXT"]

    def write(self, frame):
        self._output.append((0, frame))

    def receive(self, link, data, now):
        self.heard += self.mav.parse_buffer(data) or []

    def tick(self, now):
        pass

    def next_due(self):
        return math.inf

    def take_output(self):
        output, self._output = self._output, []
        return output


def test_the_actions_file_has_the_keys_that_qgroundcontrol_requires():
    assert (ACTIONS["version"], ACTIONS["fileType"]) == (1, "MavlinkActions")
    for action in ACTIONS["actions"]:
        kinds = {key: type(value) for key, value in action.items()}
        assert kinds == {"label": str, "description": str, "mavCmd": int, "compId": int}


@pytest.mark.parametrize("autopilot", BOTH)
def test_each_action_is_acknowledged_in_time_and_does_what_it_says(autopilot):
    rig = Rig(autopilot).fly(TANGLE, keep_order=True)
    station, drawn = Station(rig), rig.ahead()
    assert station.press("Pause route updates") == mavlink.MAV_RESULT_ACCEPTED
    assert station.press("Re-plan route") == mavlink.MAV_RESULT_ACCEPTED
    rig.world.run(3)
    assert rig.ahead() == drawn and rig.vehicle.flying_mission
    assert station.press("Resume route updates") == mavlink.MAV_RESULT_ACCEPTED
    rig.wait(lambda: any("download mission" in text for text in station.texts))
    assert rig.ahead() != drawn and sorted(rig.ahead()) == sorted(drawn)


def test_a_station_with_another_system_id_is_denied():
    rig = Rig("ardupilot")
    assert Station(rig, system_id=254).press("Pause route updates") == mavlink.MAV_RESULT_DENIED
    assert not rig.status.paused


def test_the_documented_mavproxy_command_adds_its_stop():
    page = (ROOT / "docs" / "ground-stations.md").read_text()
    frame, command, *numbers = re.search(r"^command_int ([-\d. ]+)", page, re.M)[1].split()
    rig = Rig("ardupilot").fly()
    station = Station(rig)
    station.mav.command_int_send(1, 191, int(frame), int(command), *map(int, numbers))
    assert station.result(int(command)) == mavlink.MAV_RESULT_ACCEPTED
    rig.settle()
    added = [i for i in rig.vehicle.route_ahead() if i.lat == pytest.approx(47.399, abs=1e-7)]
    assert [(round(item.lon, 7), item.alt) for item in added] == [(8.547, 40)]
