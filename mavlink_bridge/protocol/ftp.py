"""Just enough MAVLink FTP to write ArduPilot's mission file, or to be rid of a half-written one."""

import struct
from collections.abc import Callable, Sequence

from mavlink_bridge.protocol.channel import Channel, NoAnswer, Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink

HEADER_BYTES = 10
CHUNK_BYTES = 239

_PATH = b"@MISSION/mission.dat"
_MAGIC = 0x763D
_NO_CLEAR = 1
_TERMINATE, _CREATE, _WRITE, _ACK, _NAK = 1, 6, 7, 128, 129
_FAILED, _UNKNOWN_COMMAND, _NOT_FOUND = 1, 7, 10
_HEAD = struct.Struct("<HBBBBxxI")

# ArduPilot queues five requests and drops the rest.
_WINDOW = 4


def file_header(first_seq: int, count: int, clear: bool) -> bytes:
    """With `clear` the file replaces the mission, and otherwise a part of it."""
    return struct.pack("<5H", _MAGIC, 0, 0 if clear else _NO_CLEAR, first_seq, count)


class MissionFile:
    """The vehicle applies the file when it is closed, by anyone, provided that it has a header."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self.available = False
        self.is_advertised = True
        self._seq = 0
        self._quiet_at = float("-inf")

    def create(self) -> Task[None]:
        """Open the file, empty."""
        yield from self._channel.sleep_until(self._quiet_at)  # let the last file's stray chunks die
        error = yield from self._ask(_CREATE, 0, _PATH)
        if error == _FAILED:  # a late copy of an earlier request may have opened it
            yield from self.discard()
            error = yield from self._ask(_CREATE, 0, _PATH)
        if error in (_UNKNOWN_COMMAND, _NOT_FOUND):
            self.available = False
            raise TransferError("the vehicle does not offer its mission over FTP")
        _require_no(error)

    def write_records(self, records: bytes) -> Task[None]:
        """Write the items. Without the header they can never be applied."""
        requests = [
            self._request(_WRITE, HEADER_BYTES + at, records[at : at + CHUNK_BYTES])
            for at in range(0, len(records), CHUNK_BYTES)
        ]
        try:
            for error in (yield from self._ask_all(requests)):
                _require_no(error)
        finally:
            self._quiet_at = self._channel.now + 4 * self._channel.round_trip_s

    def write_header(self, header: bytes, may_send: Callable[[], bool]) -> Task[None]:
        """Make the file valid."""
        _require_no((yield from self._ask(_WRITE, 0, header, may_send)))

    def close_with_header(self, header: bytes, may_send: Callable[[], bool]) -> Task[None]:
        """Send the close right behind the header, so that our death leaves no valid file open.

        If the header is lost the close discards the file, which reading back shows.
        """
        requests = [self._request(_WRITE, 0, header), self._request(_TERMINATE, 0, b"")]
        yield from self._ask_all(requests, may_send)

    def close(self, may_send: Callable[[], bool] | None = None) -> Task[None]:
        """Close the file. This is acknowledged whether or not it was applied."""
        yield from self._ask(_TERMINATE, 0, b"", may_send)

    def probe(self) -> Task[None]:
        """Discard any open file. Silence from a vehicle that never answered means no FTP."""
        if not (self.is_advertised or self.available):
            return
        try:
            yield from self.discard()
            self.available = True
        except NoAnswer:
            if self.available:
                raise

    def discard(self) -> Task[None]:
        """Void the header of any file that we have open, then close it."""
        # Twice, as a number that our previous run used last would only replay that run's answer.
        for _ in range(2):
            if (yield from self._ask(_WRITE, 0, bytes(HEADER_BYTES))) is not None:
                return
        yield from self.close()

    def _ask(
        self, opcode: int, offset: int, data: bytes, may_send: Callable[[], bool] | None = None
    ) -> Task[int | None]:
        return (yield from self._ask_all([self._request(opcode, offset, data)], may_send))[0]

    def _request(self, opcode: int, offset: int, data: bytes) -> Message:
        self._seq = (self._seq + 2) % 65534
        # Always the same session, so that after a restart we can reach the file that we left open.
        body = _HEAD.pack(self._seq, self._channel.component, opcode, len(data), 0, offset) + data
        return mavlink.MAVLink_file_transfer_protocol_message(
            0, *self._channel.target, body.ljust(_HEAD.size + CHUNK_BYTES, b"\0")
        )

    def _ask_all(
        self, requests: Sequence[Message], may_send: Callable[[], bool] | None = None
    ) -> Task[list[int | None]]:
        """For each request None, or the error code of its refusal."""
        heads = [_HEAD.unpack_from(request.payload) for request in requests]
        awaited = {(head[0] + 1, head[2]): index for index, head in enumerate(heads)}

        def answers_which(message: Message) -> int | None:
            if message.msgname != "FILE_TRANSFER_PROTOCOL" or not self._channel.is_for_us(message):
                return None
            seq, _, opcode, _, answered, _ = _HEAD.unpack(bytes(message.payload[: _HEAD.size]))
            return awaited.get((seq, answered)) if opcode in (_ACK, _NAK) else None

        answers = yield from self._channel.ask_all(requests, answers_which, _WINDOW, may_send)
        return [None if a.payload[3] == _ACK else a.payload[_HEAD.size] for a in answers]


def _require_no(error: int | None) -> None:
    if error is not None:
        raise TransferError(f"the vehicle's FTP service is busy or failed (error {error})")
