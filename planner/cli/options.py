"""Option types that several commands share."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from datetime import datetime


def number(low: float, high: float) -> Callable[[str], float]:
    """An option type for a number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ArgumentTypeError(f"{text!r} is not a number from {low:g} to {high:g}")
        return value

    return parse


def whole(low: int, high: int) -> Callable[[str], int]:
    """An option type for a whole number from `low` to `high`."""

    def parse(text: str) -> int:
        try:
            if low <= int(text) <= high:
                return int(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")

    return parse


def lat_lon(text: str) -> tuple[float, float]:
    lat, lon = _pair(text, "LAT,LON in degrees, such as -35.36,149.17")
    return number(-90, 90)(lat), number(-180, 180)(lon)


def wind(text: str) -> tuple[float, float]:
    from_deg, speed_m_s = _pair(text, "FROM,SPEED in degrees and m/s, such as 270,4")
    return number(-360, 360)(from_deg) % 360, number(0, 100)(speed_m_s)


def moment(text: str) -> datetime:
    """With no offset a time could be local or UTC, and a zone's hours would be misread."""
    try:
        parsed = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        parsed = None
    if parsed is None or parsed.utcoffset() is None:
        example = "2030-01-07T12:00Z or 2030-01-07T13:00+01:00"
        raise ArgumentTypeError(f"{text!r} is no date and time with an offset, such as {example}")
    return parsed


def _pair(text: str, shape: str) -> list[str]:
    parts = text.split(",")
    if len(parts) != 2:
        raise ArgumentTypeError(f"{text!r} is not {shape}")
    return parts
