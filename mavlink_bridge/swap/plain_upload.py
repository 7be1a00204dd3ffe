"""The mission protocol's ordinary upload, for a disarmed ArduPilot that has no FTP.

Each item goes live as it arrives, so this is never safe in the air.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.protocol.upload import Upload
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.layout import in_place
from mavlink_bridge.swap.read_back import read_back, require_unchanged
from mavlink_bridge.write import Scheme, Verdict, Write

if TYPE_CHECKING:
    from mavlink_bridge.vehicle import Vehicle


class PlainUpload(Scheme):
    """The count is the commit, as it cuts the old list at once. From there the only way is on."""

    name = "plain upload"

    def layout(self, vehicle: Vehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        return in_place(vehicle, keep, tail)

    def estimate_s(self, vehicle: Vehicle, item_count: int) -> float:
        return vehicle.talk.exchange_s + vehicle.talk.item_s * len(vehicle.held or ())

    def send(self, attempt: Attempt) -> Task[None]:
        yield from require_unchanged(attempt, 0)
        # A vehicle may have been armed since its last heartbeat, so the commit follows a new one.
        telemetry, read_at = attempt.vehicle.telemetry, attempt.talk.now
        yield from attempt.wait_until(lambda: telemetry.mode_at > read_at and attempt.may_commit())

    def confirm(self, attempt: Attempt) -> Task[Verdict]:
        """The upload itself runs here, unguarded, as half a list is worse than either whole."""
        messages = attempt.vehicle.autopilot.list_messages(attempt.write.items, None)
        yield from Upload(attempt.talk, messages).whole()
        return (yield from read_back(attempt, 0))
