"""Frames made and read by pymavlink itself, as a peer would."""

import struct

from pymavlink.dialects.v20 import ardupilotmega as mavlink

ARDUPILOT, PX4 = 3, 12


class Peer:
    def __init__(self, system=1, component=1, key=None, timestamp=1):
        self.mav = mavlink.MAVLink(None, system, component)
        if key:
            self.mav.signing.secret_key = key
            self.mav.signing.sign_outgoing = True
            self.mav.signing.timestamp = timestamp

    def frame(self, message, **options):
        data = bytes(message.pack(self.mav, **options))
        self.mav.seq = (self.mav.seq + 1) % 256
        return data

    def heartbeat(self, autopilot=ARDUPILOT, kind=2, **options):
        return self.frame(mavlink.MAVLink_heartbeat_message(kind, autopilot, 0, 0, 3, 3), **options)

    def position(self, clock_s, lat=47.0, lon=8.0):
        fields = (int(clock_s * 1000), int(lat * 1e7), int(lon * 1e7), 0, 0, 0, 0, 0, 0)
        return self.frame(mavlink.MAVLink_global_position_int_message(*fields))

    def read(self, output):
        return [self.mav.decode(bytearray(frame)) for _, frame in output]


def tlog_frames(path):
    """Each frame of a recording, with its time in seconds from the start."""
    data, at = path.read_bytes(), 0
    (start_us,) = struct.unpack_from(">Q", data)
    while at < len(data):
        time_us, magic, length, flags = struct.unpack_from(">QBBB", data, at)
        size = length + (12 + 13 * (flags & 1) if magic == 0xFD else 8)
        yield (time_us - start_us) / 1e6, data[at + 8 : at + 8 + size]
        at += 8 + size


def of_type(events, kind):
    return [event for event in events if isinstance(event, kind)]
