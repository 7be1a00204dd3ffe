"""The mission protocol's ordinary upload, for a disarmed ArduPilot that has no FTP.

Each item goes live as it arrives, so this is never safe in the air.
"""

from collections.abc import Sequence

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import item_messages
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.protocol.upload import MissionUpload
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.bank_swap import half_space
from mavlink_bridge.swap.layout import in_place
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.read_back import read_back, require_unchanged
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Write, WriteResult


class PlainUpload(WriteMethod):
    """The count is the commit, as it cuts the old list at once. So it cannot be backed out of."""

    name = "plain upload"
    atomic = False

    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        return in_place(vehicle, keep, tail)

    def tail_space(self, vehicle: TrackedVehicle, keep: int) -> int:
        swaps_in_flight = vehicle.telemetry.multirotor
        return (half_space(vehicle) if swaps_in_flight else vehicle.mission_space) - keep

    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        return vehicle.channel.exchange_s + vehicle.channel.item_s * len(vehicle.held or ())

    def send(self, attempt: Attempt) -> Task[None]:
        yield from require_unchanged(attempt, 0)
        # A vehicle may have been armed since its last heartbeat, so the commit follows a new one.
        telemetry, read_at = attempt.vehicle.telemetry, attempt.channel.now
        yield from attempt.wait_until(lambda: telemetry.mode_at > read_at and attempt.may_commit())

    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        """The upload itself runs here, unguarded, as half a list is worse than either whole."""
        messages = item_messages.list_messages(attempt.channel, attempt.write.items, None)
        yield from MissionUpload(attempt.channel, messages).whole()
        return (yield from read_back(attempt, 0))
