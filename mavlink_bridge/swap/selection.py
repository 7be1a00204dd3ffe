"""Which write method suits a vehicle now."""

from mavlink_bridge.swap.bank_swap import BankSwap
from mavlink_bridge.swap.ftp_swap import FtpSwap
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.swap.px4_swap import Px4Swap
from mavlink_bridge.tracking.vehicle import TrackedVehicle


def choose_method(vehicle: TrackedVehicle) -> WriteMethod:
    """The quickest method that never leaves a flying vehicle with half a mission."""
    if vehicle.autopilot.atomic_upload:
        return Px4Swap()
    if vehicle.has_ftp:
        return FtpSwap()
    return BankSwap() if vehicle.telemetry.armed else PlainUpload()
