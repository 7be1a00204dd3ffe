"""A companion that sends single messages by hand, through pymavlink's own codec."""

import math
import struct

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.items import Frame
from tests.sim.flights import waypoint

HOME_ROW = waypoint(0, 0)


class Probe:
    """Each `mav.<name>_send` goes out in `wait`, which returns what came back of one type."""

    def __init__(self, world, vehicle, component=191):
        self.world = world
        self.heard = []
        self.mav = mavlink.MAVLink(self, 1, component)
        self._frames = []
        self._ftp_seq = 0
        self.radio = world.connect(vehicle, self)

    def write(self, frame):
        self._frames.append((0, bytes(frame)))

    def receive(self, link, data, now):
        for message in self.mav.parse_buffer(data) or []:
            if (message.get_type(), message.get_srcSystem()) != ("HEARTBEAT", 255):
                self.heard.append(message)

    def tick(self, now):
        pass

    def next_due(self):
        return math.inf

    def take_output(self):
        frames, self._frames = self._frames, []
        return frames

    def wait(self, kind, seconds=0.005):
        start = len(self.heard)
        self.world.run(seconds)
        return [message for message in self.heard[start:] if message.get_type() == kind]

    def acks(self, seconds=0.005):
        return [ack.type for ack in self.wait("MISSION_ACK", seconds)]

    def count(self, count, kind=0):
        self.mav.mission_count_send(1, 1, count, kind)
        return self.acks()

    def item(self, seq, item, current=False):
        self.mav.send(item_message(seq, item, current))
        return self.acks()

    def upload(self, rows, current=None):
        """Send a whole list, and return the first ACK."""
        acks = self.count(len(rows))
        for seq, row in enumerate(rows):
            acks = acks or self.item(seq, row, seq == current)
        return acks[0]

    def command(self, command, *params, component=1):
        self.mav.command_long_send(1, component, command, 0, *params, *[0] * (7 - len(params)))
        return [ack.result for ack in self.wait("COMMAND_ACK", 0.01)]

    def ask_for(self, message_id):
        self.command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id)
        return self.last(mavlink.mavlink_map[message_id].msgname)

    def last(self, kind):
        return next(message for message in reversed(self.heard) if message.get_type() == kind)

    def ftp(self, opcode, offset=0, data=b"", session=1, repeat=False):
        """Send one request, and return the opcodes of the replies."""
        self._ftp_seq += 0 if repeat else 2
        head = struct.pack("<HBBBxxxI", self._ftp_seq, session, opcode, len(data), offset)
        self.mav.file_transfer_protocol_send(0, 1, 1, (head + data).ljust(251, b"\0"))
        return [reply.payload[3] for reply in self.wait("FILE_TRANSFER_PROTOCOL")]


def item_message(seq, item, current=False):
    scale = 1 if item.frame == Frame.NONE else 1e7
    place = (round(item.lat * scale), round(item.lon * scale), item.alt)
    head = (1, 1, seq, item.frame, item.command, current, 1)
    return mavlink.MAVLink_mission_item_int_message(*head, *item.params, *place)


def extension(message, layout):
    """A message's last field, where pymavlink's dialect lacks it."""
    frame = message.get_msgbuf()
    payload = bytes(frame[10 : 10 + frame[1]]).ljust(32, b"\0")
    return struct.unpack_from(layout, payload)[-1]
