"""Unsafe ways to swap a mission. A campaign that is worth anything must catch each."""

from mavlink_bridge.companion import AUTOPILOTS
from mavlink_bridge.firmware.ardupilot import ArduPilot
from mavlink_bridge.firmware.profile import Autopilot
from mavlink_bridge.firmware.px4 import Px4
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.ftp_swap import FtpSwap
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.swap.px4_swap import Px4Swap
from mavlink_bridge.vehicle import Vehicle
from mavlink_bridge.write import Outcome, Scheme, Verdict


class _PlainArduPilot(ArduPilot):
    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        return PlainUpload()


class _TrustingFtpSwap(FtpSwap):
    def confirm(self, attempt: Attempt) -> Task[Verdict]:
        yield from ()
        return Verdict(Outcome.CONFIRMED, held=attempt.write.items)


class _TrustingPx4Swap(Px4Swap):
    def confirm(self, attempt: Attempt) -> Task[Verdict]:
        yield from ()
        return Verdict(Outcome.CONFIRMED, held=attempt.write.items, mission_id=self._id)


class _TrustingArduPilot(ArduPilot):
    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        return _TrustingFtpSwap(self) if self.has_ftp else super().swap_scheme(vehicle)


class _TrustingPx4(Px4):
    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        return _TrustingPx4Swap()


SABOTAGES: dict[str | None, tuple[type[Autopilot], ...]] = {
    None: AUTOPILOTS,
    "plain-upload": (_PlainArduPilot, Px4),
    "no-read-back": (_TrustingArduPilot, _TrustingPx4),
}
