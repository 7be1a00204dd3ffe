"""Unsafe ways to swap a mission. A campaign that is worth anything must catch each."""

from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.ftp_swap import FtpSwap
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.swap.px4_swap import Px4Swap
from mavlink_bridge.vehicle import Vehicle
from mavlink_bridge.write import Outcome, WriteResult


class _PlainUploadInFlight(Vehicle):
    def write_method(self) -> WriteMethod:
        return super().write_method() if self.autopilot.atomic_upload else PlainUpload()


class _TrustingFtpSwap(FtpSwap):
    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        yield from ()
        return WriteResult(Outcome.CONFIRMED, held=attempt.write.items)


class _TrustingPx4Swap(Px4Swap):
    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        yield from ()
        return WriteResult(Outcome.CONFIRMED, held=attempt.write.items, mission_id=self._id)


class _NoReadBack(Vehicle):
    def write_method(self) -> WriteMethod:
        method = super().write_method()
        trusting = {FtpSwap.name: _TrustingFtpSwap(), Px4Swap.name: _TrustingPx4Swap()}
        return trusting.get(method.name, method) if self.telemetry.armed else method


SABOTAGES: dict[str | None, type[Vehicle]] = {
    None: Vehicle,
    "plain-upload": _PlainUploadInFlight,
    "no-read-back": _NoReadBack,
}
