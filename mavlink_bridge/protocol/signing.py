"""MAVLink 2 signatures.

pymavlink notes a stream's timestamp before it checks the signature, so one forged frame dated in
the future silences the real sender. Here only a frame with a true signature changes anything.
"""

import hashlib
import hmac

KEY_BYTES = 32
SIGNATURE_BYTES = 13
TICKS_PER_S = 100_000
_NEW_STREAM_SLACK = 60 * TICKS_PER_S


class Signing:
    """A key and its clock, shared by all of a companion's links.

    `timestamp` never goes back, and catches up with any true frame heard. A board with no
    real-time clock should store it now and then, and start from the stored value.
    """

    def __init__(self, key: bytes, timestamp: int = 0) -> None:
        if len(key) != KEY_BYTES:
            raise ValueError(f"a MAVLink signing key has {KEY_BYTES} bytes, not {len(key)}")
        self._key = key
        self.timestamp = timestamp
        self._latest: dict[tuple[int, int, int], int] = {}

    def advance(self, elapsed_s: float) -> None:
        """Let time pass."""
        self.timestamp += int(elapsed_s * TICKS_PER_S)

    def sign(self, frame: bytes, link_id: int) -> bytes:
        """Append the signature to a frame whose header already says that it is signed."""
        self.timestamp += 1
        stamped = frame + bytes([link_id]) + self.timestamp.to_bytes(6, "little")
        return stamped + self._digest(stamped)

    def accepts(self, frame: bytes) -> bool:
        """Whether a signed frame was made with our key, and is no replay."""
        if not hmac.compare_digest(self._digest(frame[:-6]), frame[-6:]):
            return False
        stream = (frame[-SIGNATURE_BYTES], frame[5], frame[6])
        timestamp = int.from_bytes(frame[-12:-6], "little")
        if timestamp <= self._latest.get(stream, self.timestamp - _NEW_STREAM_SLACK):
            return False
        self._latest[stream] = timestamp
        self.timestamp = max(self.timestamp, timestamp)
        return True

    def _digest(self, stamped: bytes) -> bytes:
        return hashlib.sha256(self._key + stamped).digest()[:6]
