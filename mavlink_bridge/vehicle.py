"""One managed vehicle, and the way to change its mission."""

import math
from collections.abc import Sequence
from enum import Enum

from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.acceptance import Refusal, check_mission, fit
from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import is_navigation
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.swap import guards
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.selection import choose_method
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Outcome, Write, WriteResult

_YIELD_TO_PILOT_S = 10.0
_READINGS_IN_A_SWAP = 3


class Odds(Enum):
    """How likely a swap is to get through: its time in estimates, and its room in margins."""

    SURE = (1.5, 3.0)
    EVEN = (1.0, 2.0)
    SLIM = (0.4, 2.0)  # on a lossy link the estimate allows for resends, which may not be needed


class Vehicle(TrackedVehicle):
    """Made and fed by `Companion`. To write, call `prepare` and then `start`."""

    _attempt: Attempt | None = None
    _raced_at = -math.inf

    @property
    def busy(self) -> bool:
        return self._attempt is not None

    @property
    def writes_whole(self) -> bool:
        """Whether a write would now take effect in one step, and not item by item."""
        return self.write_method().atomic

    def write_method(self) -> WriteMethod:
        """How a write that starts now is sent."""
        return choose_method(self)

    def write_blocker(self, now: float) -> str | None:
        """Why no write may start now."""
        if self.read_only:
            return "advise mode never writes to the vehicle"
        if self.busy:
            return "a write is under way"
        if now < self._raced_at + _YIELD_TO_PILOT_S / self.telemetry.clock_rate:
            return "the pilot has just tried to take over"
        return self.unreachable() or guards.not_ready(self, now)

    def swap_delay_s(self, item_count: int) -> float:
        """The time from `start` to the commit for a tail of this length, on the vehicle's clock."""
        return self.write_method().delay_s(self, item_count)

    def least_keep(self, item_count: int, start_in_s: float = 0.0, odds: Odds = Odds.SURE) -> int:
        """The smallest `keep` with which a swap that starts so soon has these odds.

        One that does not get through in time is backed out of.
        """
        waiting_s = (start_in_s + self.channel.round_trip_s) * self.telemetry.clock_rate
        swaps, margins = odds.value
        swap_s = swaps * self.swap_delay_s(item_count) + margins * guards.MARGIN_S
        return guards.least_keep(self, waiting_s + swap_s)

    def tail_space(self, keep: int, start_in_s: float = 0.0) -> int:
        """The longest tail that a write which starts so soon can take.

        The space of the flown items counts only while the vehicle is on a long enough leg.
        """
        if self.held is None:
            return 0
        method, *others = self._methods()
        space = method.tail_space(self, keep)
        for other in others:
            more = other.tail_space(self, keep)
            delay_s = other.delay_s(self, more) + start_in_s * self.telemetry.clock_rate
            if more > space and guards.is_long_leg(self, delay_s):
                space = more
        return max(space, 0)

    def tail_space_given_time(self, keep: int) -> int:
        """`tail_space`, if the vehicle were on a leg of any length."""
        return max(method.tail_space(self, keep) for method in self._methods())

    def longest_swap_s(self) -> float:
        """The flight time that it may take to replace a full mission with another."""
        method, space = self.write_method(), self.mission_space
        delay_s = (method.reusing_flown_items() or method).delay_s(self, space)
        # The estimate is of reading the list as long as it is now.
        growth_s = _READINGS_IN_A_SWAP * (space - len(self.held or ())) * self.channel.item_s
        return delay_s + growth_s * self.swap_slowness * self.telemetry.clock_rate

    def _methods(self) -> list[WriteMethod]:
        method = self.write_method()
        other = method.reusing_flown_items() if self.telemetry.armed else None
        return [method, other] if other else [method]

    def prepare(self, keep: int, tail: Sequence[MissionItem]) -> Write:
        """Lay out `held[:keep]` followed by `tail`, and change nothing. Raises `Refusal`.

        In flight, a `keep` equal to the current index diverts the vehicle at once.
        """
        telemetry, held, name = self.telemetry, self.held, self.autopilot.name
        first = telemetry.current if telemetry.armed else 0
        if held is None or first is None:
            raise Refusal("the vehicle's mission has not been read yet")
        if not first <= keep <= len(held):
            raise Refusal(f"cannot keep {keep} of {len(held)} items while flying to item {first}")
        if not any(map(is_navigation, (*held[first:keep], *tail))):
            raise Refusal("the vehicle would be left with nowhere to fly")
        method, *others = self._methods()
        if len(tail) > method.tail_space(self, keep):
            method = next((m for m in others if len(tail) <= m.tail_space(self, keep)), method)
        write = method.layout(self, keep, [fit(name, item) for item in tail])
        check_mission(
            name,
            write.items,
            self.fence,
            self.parameters,
            telemetry.position,
            home=telemetry.home,
            capacity=self.mission_space,
            also_knows={item.command for item in held},
        )
        if flaw := self.autopilot.start_flaw(write.items, self.setup()):
            raise Refusal(f"{self.autopilot.title} would refuse to start the mission: {flaw}")
        return replace(write, method=method.name)

    def start(self, write: Write, now: float) -> None:
        """Begin a prepared write. It ends in exactly one `WriteFinished`."""
        self.channel.now = now
        method = next((m for m in self._methods() if m.name == write.method), self.write_method())
        attempt = Attempt(self, write)
        reason = self.write_blocker(now) or attempt.reason_to_stop()
        if not reason and write.method != method.name:
            reason = "the write was prepared for another way of sending it"
        if reason:
            outcome = Outcome.NOT_APPLIED
            self.emit(events.WriteFinished(self.system_id, write, outcome, reason, 0.0, 0.0, False))
            return
        self._attempt = attempt
        self._begin(self._write(attempt, method))

    def abort(self, reason: str = "the write was called off") -> bool:
        """Withdraw the write under way. Return whether that was before its commit was sent.

        Either way it still ends in a `WriteFinished`, which says what the vehicle holds.
        """
        if (attempt := self._attempt) is None:
            return False
        attempt.stop_reason = reason
        self._resume(None)
        return attempt.committed_at is None

    def _note_late(self, message: Message) -> None:
        if self._attempt:
            self._attempt.note_overtaken(message)

    def _write(self, attempt: Attempt, method: WriteMethod) -> Task[None]:
        write = attempt.write
        estimate_s = method.estimate_s(self, len(write.items) - write.tail_at)
        result = yield from method.run(attempt)
        self._attempt = None
        self._take(result, attempt)
        now = self.channel.now
        committed_at = now if attempt.committed_at is None else attempt.committed_at
        timings = (committed_at - attempt.started_at, now - committed_at)
        if attempt.committed_at is not None and estimate_s > 0:
            self.swap_slowness += (
                min(max(timings[0] / estimate_s, 0.5), 4.0) - self.swap_slowness
            ) / 3
        report = (result.outcome, result.reason, *timings, result.held is not None)
        self.emit(events.WriteFinished(self.system_id, write, *report))
        self.progress.settle()

    def _take(self, result: WriteResult, attempt: Attempt) -> None:
        if result.held is not None:
            self.cache.adopt(result.held, result.mission_id)
            if attempt.write.renumbered:
                self.progress.renumber(attempt.write.new_index(attempt.pinned or 0))
        elif result.outcome is Outcome.UNKNOWN:
            self.cache.forget()
        if attempt.pilot_reason and self.telemetry.flying_mission:
            self._raced_at = self.channel.now
            self.say("A route change may have cancelled your pause", warning=True)
