"""ArduPilot's MAVFTP server, with the one file that matters here: the mission."""

import struct
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.framing import Message, mavlink
from sim.ardupilot.storage import Storage
from sim.autopilot.ports import Client
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import MISSION, RefusedItemError, item_message, read_item
from sim.truth import Address

_PATH = b"@MISSION/mission.dat"
_PACKET = struct.Struct("<HBBBBxxI239s")
_HEADER = struct.Struct("<5H")
_ROW = struct.Struct("<4fiifHH6B")
_MAGIC = 0x763D
_NO_CLEAR = 1
_MAX_DATA_BYTES = 239
_MAX_FILE_BYTES = 1 << 17
_SESSION_TIMEOUT_S = 3.0


class _Op(IntEnum):
    NONE = 0
    TERMINATE = 1
    RESET = 2
    OPEN_TO_READ = 4
    READ = 5
    CREATE = 6
    WRITE = 7
    OPEN_TO_WRITE = 11
    ACK = 128
    NAK = 129


class _NakError(Exception):
    FAIL, ERRNO, BAD_SIZE, BAD_SESSION, END_OF_FILE, NOT_FOUND = 1, 2, 3, 4, 6, 10


class _Request(NamedTuple):
    seq: int
    session: int
    opcode: int
    size: int
    answers: int
    offset: int
    data: bytes


class FtpServer:
    """All clients share one open file. Whoever closes a written one commits it."""

    def __init__(self, vehicle: SimVehicle, storage: Storage) -> None:
        self._vehicle, self._storage = vehicle, storage
        self._file: bytearray | None = None
        self._writer: Address | None = None
        self._session: int | None = None
        self._replied_s = 0.0
        self._last: tuple[tuple[Address, int, int], Message] | None = None

    def handle(self, client: Client, message: Message) -> None:
        request = _Request(*_PACKET.unpack(bytes(message.payload)))
        if request.opcode in (_Op.ACK, _Op.NAK):
            return
        key = (client.address, request.session, request.seq)
        if not self._last or self._last[0] != key:
            self._last = (key, self._reply(client.address, request))
        self._replied_s = self._vehicle.now
        self._vehicle.ports.send(client.link, self._last[1])

    def _reply(self, sender: Address, request: _Request) -> Message:
        try:
            opcode, data = _Op.ACK, self._serve(sender, request)
        except _NakError as nak:
            opcode, data = _Op.NAK, bytes(nak.args)
        head = ((request.seq + 1) % 65536, request.session, opcode, len(data), request.opcode)
        payload = _PACKET.pack(*head, request.offset, data)
        return mavlink.MAVLink_file_transfer_protocol_message(0, *sender, payload)

    def _serve(self, sender: Address, request: _Request) -> bytes:
        if request.size > _MAX_DATA_BYTES:
            raise _NakError(_NakError.BAD_SIZE)
        is_ours = request.session == self._session
        if request.opcode in (_Op.TERMINATE, _Op.RESET):
            if is_ours:
                self._close()
            return b""
        timeout_s = _SESSION_TIMEOUT_S * self._vehicle.setup.patience
        is_stale = self._vehicle.now - self._replied_s >= timeout_s
        if self._file is not None and not is_ours and not is_stale:
            raise _NakError(_NakError.BAD_SESSION)
        if is_stale and (not is_ours or request.opcode == _Op.OPEN_TO_READ):
            self._close()
        match request.opcode:
            case _Op.NONE:
                return b""
            case _Op.OPEN_TO_READ | _Op.CREATE | _Op.OPEN_TO_WRITE:
                return self._open(sender, request)
            case _Op.READ | _Op.WRITE:
                return self._read_or_write(request)
        raise _NakError(_NakError.FAIL)

    def _open(self, sender: Address, request: _Request) -> bytes:
        if self._file is not None:
            raise _NakError(_NakError.FAIL)
        if request.data[: request.size] != _PATH:
            raise _NakError(_NakError.NOT_FOUND)
        self._session = request.session
        if request.opcode != _Op.OPEN_TO_READ:
            self._file, self._writer = bytearray(), sender
            return b""
        storage = self._storage
        rows = (_pack_row(storage.read(row), row) for row in range(storage.count))
        self._file = bytearray(_HEADER.pack(_MAGIC, MISSION, 0, 0, storage.count) + b"".join(rows))
        return struct.pack("<I", len(self._file))

    def _read_or_write(self, request: _Request) -> bytes:
        if self._file is None:
            raise _NakError(_NakError.NOT_FOUND)
        if (request.opcode == _Op.WRITE) != (self._writer is not None):
            raise _NakError(_NakError.FAIL)
        span = slice(request.offset, request.offset + request.size)
        if request.opcode == _Op.READ:
            if not self._file[span]:
                raise _NakError(_NakError.END_OF_FILE)
            return bytes(self._file[span])
        length = span.stop
        if request.offset == 0 and request.size >= _HEADER.size:
            length = max(length, _HEADER.size + _HEADER.unpack_from(request.data)[4] * _ROW.size)
        if length > _MAX_FILE_BYTES:
            raise _NakError(_NakError.ERRNO, 28)
        self._file.extend(bytes(max(0, length - len(self._file))))
        self._file[span] = request.data[: request.size]
        return b""

    def _close(self) -> None:
        if self._file and self._writer and len(self._file) >= _HEADER.size:
            self._commit(bytes(self._file), self._writer)
        self._file = self._writer = self._session = None

    def _commit(self, file: bytes, author: Address) -> None:
        magic, _, options, first, count = _HEADER.unpack_from(file)
        starts = range(_HEADER.size, len(file) - _ROW.size + 1, _ROW.size)
        rows = [file[start : start + _ROW.size] for start in starts]
        if magic != _MAGIC or len(rows) != count or not all(map(any, rows)):
            return
        storage = self._storage
        with storage.writing(author), suppress(RefusedItemError):  # it stops at a bad row
            if not options & _NO_CLEAR and storage.can_clear:
                storage.clear()
            for row, packed in enumerate(rows, first):
                storage.put(row, storage.checked(row, _unpack_row(packed), jump_limit=count))


def _pack_row(item: MissionItem, row: int) -> bytes:
    sent = item_message(item, (0, 0), row, MISSION)
    return _ROW.pack(*(getattr(sent, name) for name in sent.ordered_fieldnames))


def _unpack_row(packed: bytes) -> MissionItem:
    kind = mavlink.MAVLink_mission_item_int_message
    return read_item(kind(**dict(zip(kind.ordered_fieldnames, _ROW.unpack(packed), strict=True))))
