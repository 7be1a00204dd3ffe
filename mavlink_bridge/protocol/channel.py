"""Requests and answers over a link that loses, delays and repeats messages.

A transfer is a generator, a `Task`. It yields the time at which it wants waking, and is resumed
with the autopilot's next message, or with None when that time comes. So it reads from top to
bottom, yet does no I/O and reads no clock.
"""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from mavlink_bridge.firmware import Firmware
from mavlink_bridge.protocol.framing import Message, mavlink

COMPONENT = 191
"""Ours by default: MAV_COMP_ID_ONBOARD_COMPUTER."""

_T = TypeVar("_T")
Task = Generator[float, Message | None, _T]

_FIRST_TIMEOUT_S = 0.4
_TIMEOUT_SLACK_S = 0.04
_MAX_TIMEOUT_S = 3.0
_MIN_PATIENCE_S = 4.0
_PATIENCE_TIMEOUTS = 20
_LOSSY = 0.15
_LONG_ROUND_TRIP_S = 0.2


class TransferError(Exception):
    """A transfer cannot go on. The message says why, in an operator's words."""


class NoAnswer(TransferError):
    """The vehicle stopped answering."""

    def __init__(self) -> None:
        super().__init__("the vehicle did not answer")


@dataclass(slots=True)
class _Pending:
    first_at: float
    due: float
    sent_at: float = 0.0
    tries: int = 0


class Channel:
    """Requests to one autopilot, with resends timed by what the link has shown so far.

    `loss` is the share of requests that draw no answer, and `item_s` the time that one item of a
    transfer has been taking.
    """

    def __init__(
        self,
        target: tuple[int, int],
        firmware: Firmware,
        send: Callable[[Message], None],
        now: float,
        component: int = COMPONENT,
    ) -> None:
        self.component = component
        self.target = target
        self.firmware = firmware
        self.send = send
        self.now = now
        self.round_trip_s = 0.0
        self.loss = 0.0
        self.item_s = 0.01
        self._spread_s = 0.0
        self._timeout_s = _FIRST_TIMEOUT_S
        self._timed = False
        self._adjusted_at = -math.inf

    @property
    def timeout_s(self) -> float:
        """How long to wait for an answer before asking again."""
        return min(self._timeout_s, _MAX_TIMEOUT_S)

    @property
    def patience_s(self) -> float:
        """How long to go without progress before giving up."""
        return max(_MIN_PATIENCE_S, _PATIENCE_TIMEOUTS * self.timeout_s)

    @property
    def exchange_s(self) -> float:
        """The mean time from a request to its answer, resends included."""
        return self.round_trip_s + self.timeout_s * self.loss / max(1 - self.loss, 0.2)

    @property
    def copies(self) -> int:
        """How many times to send a message that holds others up, if repeating it is harmless."""
        return 2 if self.loss > _LOSSY else 1

    def is_for_us(self, message: Message) -> bool:
        """Whether an addressed message is ours. Others are overheard on a shared link."""
        return (message.target_system, message.target_component) == (self.target[0], self.component)

    def _note_answer(self, request: _Pending) -> None:
        """Learn from an answered request, as TCP does (RFC 6298)."""
        for _ in range(request.tries - 1):
            self.loss += (1 - self.loss) / 24
        self.loss -= self.loss / 24
        elapsed_s = self.now - request.sent_at
        if request.tries == 1:
            self._note_round_trip(elapsed_s)
        elif request.first_at >= self._adjusted_at:
            # It may answer any of the tries. If by its timing not the last, we resent too soon.
            usual = abs(elapsed_s - self.round_trip_s) < 3 * self._spread_s + _TIMEOUT_SLACK_S / 8
            growth = 1.03 if usual else 1.12 ** min(request.tries - 1, 8)
            self._timeout_s, self._adjusted_at = self.timeout_s * growth, self.now

    def _note_round_trip(self, elapsed_s: float) -> None:
        self._adjusted_at = self.now
        if not self._timed:
            self._timed, self.round_trip_s, self._spread_s = True, elapsed_s, elapsed_s / 4
        self._spread_s += (abs(elapsed_s - self.round_trip_s) - self._spread_s) / 4
        self.round_trip_s += (elapsed_s - self.round_trip_s) / 8
        self._timeout_s = self.round_trip_s + 3 * self._spread_s + _TIMEOUT_SLACK_S

    def note_transfer(self, started_at: float, count: int) -> None:
        """Learn from a finished transfer, if it was long enough to tell."""
        if count >= 4:
            self.item_s += ((self.now - started_at) / count - self.item_s) * 0.7

    def command(self, command: int, first: float, second: float = 0.0) -> None:
        """Send a COMMAND_LONG once."""
        self.send(self.command_message(command, first, second))

    def command_message(self, command: int, first: float, second: float = 0.0) -> Message:
        """A COMMAND_LONG with up to two parameters."""
        params = (first, second, 0, 0, 0, 0, 0)
        return mavlink.MAVLink_command_long_message(*self.target, command, 0, *params)

    def sleep_until(self, when: float) -> Task[None]:
        """Wait, ignoring messages."""
        while self.now < when:
            yield when

    def ask(
        self,
        request: Message,
        is_answer: Callable[[Message], bool],
        may_send: Callable[[], bool] | None = None,
        window: int = 2,
    ) -> Task[Message]:
        """Send a request until it is answered. Each send waits for `may_send`."""
        answers = yield from self.ask_all(
            [request], lambda message: 0 if is_answer(message) else None, window, may_send
        )
        return answers[0]

    def ask_all(
        self,
        requests: Sequence[Message],
        answers_which: Callable[[Message], int | None],
        window: int,
        may_send: Callable[[], bool] | None = None,
    ) -> Task[list[Message]]:
        """Get an answer to each request, with up to `window` messages under way at once.

        On a lossy link, spare room in the window is filled with copies. A window of 1 is strict,
        and a wider one grows on a link with a long delay.
        """
        if window > 2:
            window *= min(1 + int(self.round_trip_s / _LONG_ROUND_TRIP_S), 3)
        answers: list[Message] = [None] * len(requests)
        pending: dict[int, _Pending] = {}
        unsent = iter(range(len(requests)))
        give_up_at = self.now + self.patience_s
        while True:
            while len(pending) < window and (index := next(unsent, None)) is not None:
                pending[index] = _Pending(self.now, self.now)
            if not pending:
                return answers
            if self.now >= give_up_at:
                raise NoAnswer
            copies = self.copies if 2 * len(pending) <= window else 1
            message = yield min(give_up_at, self._send_due(requests, pending, copies, may_send))
            index = None if message is None else answers_which(message)
            if index in pending and pending[index].tries:
                answers[index] = message
                self._settle(pending.pop(index), pending)
                give_up_at = self.now + self.patience_s

    def _send_due(
        self,
        requests: Sequence[Message],
        pending: dict[int, _Pending],
        copies: int,
        may_send: Callable[[], bool] | None,
    ) -> float:
        """Send what is due, and return when to look again."""
        for index, request in pending.items():
            if request.due <= self.now:
                if may_send and not may_send():
                    return self.now + self.timeout_s
                for _ in range(copies):
                    self.send(requests[index])
                request.sent_at = self.now
                request.due = self.now + self.timeout_s * min(1 + request.tries / 10, 2)
                request.tries += 1
        return min(request.due for request in pending.values())

    def _settle(self, answered: _Pending, pending: dict[int, _Pending]) -> None:
        self._note_answer(answered)
        soonest = self.now + self.timeout_s - self.round_trip_s
        for request in pending.values():  # On a slow link these are queued behind it, not lost.
            if request.sent_at >= answered.sent_at:
                request.due = max(request.due, soonest)
