"""Finding out how many items a vehicle can store. No message or parameter says so."""

import re

from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import Channel, NoAnswer, Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import MISSION

_TOO_MANY = 65535
_ONLY = re.compile(r"Only (\d+) items are supported")
_SMALLEST_BOARD = 160


def measure(channel: Channel) -> Task[int]:
    """The mission space, up to the firmware's usual figure on PX4. The mission is not touched."""
    if channel.firmware.atomic_upload:
        return _by_offering_counts(channel)
    return _from_the_refusal(channel)


def _offer(channel: Channel, count: int) -> Message:
    return mavlink.MAVLink_mission_count_message(*channel.target, count, MISSION)


def _is_ack(channel: Channel, message: Message, result: int) -> bool:
    return (
        message.msgname == "MISSION_ACK" and channel.is_for_us(message) and message.type == result
    )


def _is_no_space(channel: Channel, message: Message) -> bool:
    return _is_ack(channel, message, mavlink.MAV_MISSION_NO_SPACE)


def _from_the_refusal(channel: Channel) -> Task[int]:
    """ArduPilot refuses too large a count before it changes anything, and names its limit."""
    refused = False

    def names_limit(message: Message) -> bool:
        nonlocal refused
        refused = refused or _is_no_space(channel, message)
        return message.msgname == "STATUSTEXT" and refused and bool(_ONLY.match(message.text))

    try:
        answer = yield from channel.ask(_offer(channel, _TOO_MANY), names_limit, window=1)
    except NoAnswer:
        if refused:  # This link carries no texts.
            return _SMALLEST_BOARD
        raise
    return int(_ONLY.findall(answer.text)[0]) - channel.firmware.first_seq


def _by_offering_counts(channel: Channel) -> Task[int]:
    """PX4 asks for item 0 if a count fits. The upload is then cancelled, which changes nothing."""

    def is_answer(message: Message) -> bool:
        if _is_ack(channel, message, mavlink.MAV_MISSION_ERROR):
            download.cancel(channel)  # It missed the end of our last transfer, and is still busy.
        asks = message.msgname in ("MISSION_REQUEST", "MISSION_REQUEST_INT")
        return (asks and channel.is_for_us(message)) or _is_no_space(channel, message)

    fits, too_many = 0, channel.firmware.capacity + 1
    count = channel.firmware.capacity
    while count > fits:
        answer = yield from channel.ask(_offer(channel, count), is_answer, window=1)
        download.cancel(channel)
        yield from download.make_idle(channel)
        fits, too_many = (fits, count) if answer.msgname == "MISSION_ACK" else (count, too_many)
        count = (fits + too_many) // 2
    return fits
