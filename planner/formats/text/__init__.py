"""Parsers that every format shares, and users' text made safe to show in a message."""

import re
import unicodedata

_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]"
)
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_NUMBER = re.compile(r"[-+](\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")


def printable(text: str) -> str:
    """The text with control characters spelt out, so that a terminal shows them and obeys none."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def quoted(value: object) -> str:
    """A user's value for a message: short, harmless and in quotes."""
    text = str(value)
    shown = "".join(it if it.isprintable() else ascii(it)[1:-1] for it in text[:40])
    return f"'{shown}{'...' * (len(text) > 40)}'"


def one_line(text: str) -> str:
    """A name as it is meant: composed accents, single spaces, and no control characters."""
    if not text.isascii() or not text.isprintable():
        text = _UNPRINTABLE.sub(" ", _COLOUR_CODE.sub("", unicodedata.normalize("NFC", text)))
    return " ".join(text.split())


def as_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell as a formula."""
    runs = text.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if runs else text


def listed(names: list[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more
