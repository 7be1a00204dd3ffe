"""Numbers and angles as people type them: decimal commas, units, degrees-minutes-seconds."""

import math
import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from planner.errors import InputError
from planner.formats.text import quoted

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "м"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot", "'"), 0.3048),
    "km": 1000.0,
    "cm": 0.01,
}
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    "ms": 0.001,
}
KILOGRAMS = {"kg": 1.0, "g": 0.001, "lb": 0.45359237, "lbs": 0.45359237}

_LONGEST = 60
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?)({_PART})(?:[\s°od:-]+({_PART})(?:[\s'm:-]+({_PART}))?)?[\s°'\"]*([NSEW]?)"
)
_PACKED = re.compile(r"([NSEW]?) ?(\d{3,7})([.,]\d+)? ?([NSEW]?)", re.I)
_SECONDS_LETTER = re.compile(r"(?<=m)(\s*[\d.,]+)s")
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_AMOUNT = re.compile(r"([-+]?[\d., ]*\d(?:e[-+]?\d+)?)\s*([^\d\s]*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([., ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_MARKS = str.maketrans("−–′’\u2018\u00b4″”“˚", "--''''\"\"\"°")


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text.translate(_MARKS)).strip()


def plain_number(text: str) -> float | None:
    """A number with a decimal point or comma, NaN and infinity included; otherwise None."""
    try:
        return None if "_" in text else float(text.replace(",", "."))
    except ValueError:
        return None


def angle(text: str) -> tuple[float, str] | None:
    """Degrees, and the hemisphere's letter if there is one; None if the text is no angle."""
    if (value := plain_number(text)) is not None:
        return (value, "") if math.isfinite(value) else None
    if len(text) > _LONGEST:
        return None
    tidy = _SECONDS_LETTER.sub(r'\1"', _tidy(text).removeprefix("'"))
    match = _ANGLE.fullmatch(re.sub("[nsew]", lambda letter: letter[0].upper(), tidy))
    if not match or (match[1] and match[6]):
        return None
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    letter = match[1] or match[6]
    # Seconds are often rounded up to 60.
    if any(part >= 60 for part in parts[1:2]) or max(parts[2:], default=0) > 60:
        return None
    if any(part % 1 for part in parts[:-1]):
        return None
    if match[2] == "-" and letter in ("N", "E"):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match[2] == "-" or letter in ("S", "W") else degrees, letter


def position(lat_text: str, lon_text: str) -> tuple[float, float]:
    """A checked latitude and longitude."""
    if _PLAIN.fullmatch(lat_text) and _PLAIN.fullmatch(lon_text):
        return checked(float(lat_text), float(lon_text))
    lat_text, lon_text = _unpacked(lat_text, lon_text)
    return checked(_degrees(lat_text, "latitude", "NS"), _degrees(lon_text, "longitude", "EW"))


def _unpacked(lat_text: str, lon_text: str) -> tuple[str, str]:
    """Part degrees, minutes and seconds that are run together, as in 470007N 0080011E.

    The latitude's length tells whether there are seconds, as a longitude has two digits of
    degrees or three. Without a hemisphere's letter such digits could as well be metres.
    """
    lat, lon = (_PACKED.fullmatch(text[:_LONGEST]) for text in (lat_text, lon_text))
    if not (lat and lon and (lat[1] or lat[4]) and (lon[1] or lon[4])):
        return lat_text, lon_text
    finer = 4 if len(lat[2]) > 4 else 2
    if len(lat[2]) not in (4, 5, 6) or not 1 <= len(lon[2]) - finer <= 3:
        return lat_text, lon_text

    def parted(match: re.Match[str]) -> str:
        digits = match[2]
        parts = digits[:-finer], digits[-finer:][:2], digits[-finer:][2:]
        return f"{match[1]}{' '.join(parts).strip()}{match[3] or ''}{match[4]}"

    return parted(lat), parted(lon)


def _degrees(text: str, axis: str, letters: str) -> float:
    if not text.strip():
        raise InputError(f"the {axis} is missing; fill it in, or delete the point")
    if (found := angle(text)) is None:
        raise InputError(f"the {axis} {quoted(text)} is not degrees, as in 47.3977 or 47°23'52\"N")
    if found[1] not in letters:
        raise InputError(f"{quoted(text)} is no {axis}; name the right columns with --columns")
    return found[0]


def checked(lat: float, lon: float) -> tuple[float, float]:
    """The position, with a longitude from 0 to 360 brought into -180 to 180."""
    if abs(lat) <= 90 and -180 <= lon <= 360:
        return lat, lon - 360 if lon > 180 else lon
    if abs(lat) > 1000 and abs(lon) > 1000:
        raise InputError(
            f"{lat:.0f}, {lon:.0f} are projected coordinates (metres), not degrees; "
            "name their grid with --crs EPSG:N, or export the file in WGS84 latitude and longitude"
        )
    if abs(lat) <= 180 and abs(lon) <= 90:
        raise InputError(
            f"latitude {lat:g} is outside -90..90; if latitude and longitude are swapped, "
            "swap them back or say so with --order"
        )
    raise InputError(
        f"latitude {lat:g}, longitude {lon:g} is outside -90..90, -180..180; if these are metres, "
        "name their grid with --crs"
    )


def amount(
    text: str, units: Mapping[str, float], scale: float = 1.0, *, decimal_comma: bool = False
) -> float:
    """A finite number times its own unit, or else times `scale`."""
    if _PLAIN.fullmatch(text) and not decimal_comma:
        return float(text) * scale
    match = _AMOUNT.fullmatch(_tidy(text).lower()) if len(text) <= _LONGEST else None
    if match and (not match[2] or match[2] in units):
        value = plain_number(_ungrouped(match[1], decimal_comma))
        if value is not None and math.isfinite(value := value * units.get(match[2], scale)):
            return value
    raise InputError(f"{quoted(text)} is not a number")


def _ungrouped(digits: str, decimal_comma: bool) -> str:
    grouped = _GROUPED.fullmatch(digits)
    if not grouped:
        return digits
    mark = grouped[1]
    if mark == " " or sum(not character.isdigit() for character in digits[1:]) > 1:
        return digits.replace(mark, "")
    if (mark == ",") == decimal_comma:
        return digits
    raise InputError(
        f"in {quoted(digits)} the '{mark}' may mark thousands or decimals; "
        "write it without a thousands separator"
    )


def decimal(value: float) -> str:
    """The shortest text that reads back as `value`, with no exponent."""
    return np.format_float_positional(float(value), trim="-").replace("nan", "NaN")
