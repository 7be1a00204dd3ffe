"""The steps that every way of writing a mission has, and the order in which they run."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar

from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import next_navigation
from mavlink_bridge.protocol.channel import Task, TransferError
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.protocol.upload import NoSpace
from mavlink_bridge.swap.attempt import RACE_WINDOW_S, Attempt
from mavlink_bridge.swap.stage import WriteStage, WriteStep
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Outcome, Write, WriteResult


class WriteMethod(ABC):
    """One way to replace a vehicle's mission. A subclass gives the steps, and `run` guards them."""

    name: ClassVar[str]
    atomic: ClassVar[bool] = True
    """Whether the new list takes effect in one step."""

    @abstractmethod
    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        """The list that would result. Raises `Refusal`."""

    @abstractmethod
    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        """How long `send` should take for a tail of this length."""

    @abstractmethod
    def send(self, attempt: Attempt) -> Task[None]:
        """Everything up to the commit's acknowledgement. It may be dropped at any wait."""

    def back_out(self, attempt: Attempt) -> Task[None]:
        """Leave nothing half done on the vehicle after `send` was cut short."""
        yield from ()

    @abstractmethod
    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        """Find out what the vehicle holds, now that the commit may have landed."""

    def tail_space(self, vehicle: TrackedVehicle, keep: int) -> int:
        """The longest tail that fits."""
        return vehicle.mission_space - keep

    def reusing_flown_items(self) -> "WriteMethod | None":
        """The method for a tail that does not fit. It sets the index, and so needs a long leg."""
        return None

    def delay_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        """`estimate_s` on the vehicle's clock, corrected by how its writes have gone so far."""
        rate = vehicle.swap_slowness * vehicle.telemetry.clock_rate
        return self.estimate_s(vehicle, item_count) * rate

    def run(self, attempt: Attempt) -> Task[WriteResult]:
        """Send, back out if that is stopped, and find out what the vehicle holds."""
        failure = yield from _guarded(attempt, self._send_if_it_fits(attempt))
        attempt.sent_at = attempt.channel.now
        attempt.advance(WriteStep.STOP if failure else WriteStep.DONE)
        task, message = self._conclude(attempt, failure), None
        try:
            while True:  # Only a lost link stops this part: the outcome must be learnt.
                message = yield task.send(message)
                attempt.watch(message)
                if failure_now := attempt.vehicle.unreachable():
                    attempt.vehicle.cache.needs_clean_up = True
                    break
        except StopIteration as end:
            attempt.advance(WriteStep.DONE)
            return end.value
        except TransferError as error:
            failure_now = failure or str(error)
        outcome = Outcome.UNKNOWN if attempt.exposed else Outcome.NOT_APPLIED
        attempt.advance(WriteStep.STOP)
        return WriteResult(outcome, failure_now)

    def _send_if_it_fits(self, attempt: Attempt) -> Task[None]:
        """A file that is too long is cut short, so the space is measured before a list first grows.

        An atomic upload is refused whole, and there we measure only after a refusal.
        """
        vehicle, write = attempt.vehicle, attempt.write
        grows = len(write.items) > len(write.base)
        if grows and vehicle.measured_space is None and not vehicle.autopilot.atomic_upload:
            yield from vehicle.measure_space()
        if len(write.items) <= vehicle.mission_space:
            with suppress(NoSpace):
                return (yield from self.send(attempt))
            yield from vehicle.measure_space()
        raise NoSpace(f"the vehicle holds only {vehicle.mission_space} mission items")

    def _conclude(self, attempt: Attempt, failure: str | None) -> Task[WriteResult]:
        if failure:
            attempt.vehicle.cache.needs_clean_up = True
            yield from self.back_out(attempt)
            attempt.vehicle.cache.needs_clean_up = False
            if attempt.stage is WriteStage.CANCELLING:
                if attempt.pilot_reason:
                    reason = f"{attempt.pilot_reason}, and a write may cancel that"
                    return WriteResult(Outcome.RACED, reason)
                return WriteResult(Outcome.NOT_APPLIED, failure)
            attempt.first_index_after = None  # the commit may have landed as we backed out
            attempt.advance(WriteStep.DONE)
        result = yield from self.confirm(attempt)
        if result.outcome is Outcome.CONFIRMED and attempt.write.target is not None:
            race = yield from _race(attempt)
            return replace(result, outcome=Outcome.RACED, reason=race) if race else result
        if result.outcome is Outcome.NOT_APPLIED and failure:
            return WriteResult(Outcome.NOT_APPLIED, failure)
        return result


def _guarded(attempt: Attempt, task: Task[None]) -> Task[str | None]:
    """Run a task with the guards checked before each of its steps. Return why it was stopped."""
    message: Message | None = None
    try:
        while not (reason := attempt.reason_to_stop()):
            message = yield task.send(message)
            attempt.watch(message)
    except StopIteration:
        return None
    except TransferError as error:
        return str(error)
    finally:
        task.close()
    return reason


def _race(attempt: Attempt) -> Task[str | None]:
    """What happened between our last look and the commit's landing, which no guard could stop."""
    write, deadline = attempt.write, attempt.channel.now + RACE_WINDOW_S
    while attempt.first_index_after is None and attempt.channel.now < deadline:
        yield deadline
    if attempt.pilot_reason:
        return f"{attempt.pilot_reason}, and the commit was already on its way"
    index = attempt.first_index_after or 0
    if not write.renumbered and index > next_navigation(write.items, write.tail_at):
        return "the vehicle passed a waypoint as the commit landed, and may have skipped one"
    return None
