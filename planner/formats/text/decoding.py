"""Bytes to text: the one place that knows byte-order marks, UTF-16, code pages and line ends."""

import codecs
import re

from planner.errors import InputError
from planner.formats.text import printable, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})["']""", re.I)
_SAMPLE_BYTES = 200_000
# What the bytes of ordinary words look like in each code page. A few names in a column of numbers
# are too little for a statistical detector, which is asked only when none of these fits.
_WORD_SHAPES = {
    "cp1252": rb"(?!.*[\x80-\xff]{3})(?:.*[A-Za-z]{2}.*|.*[\xb0\xba].*|[A-Za-z]?.[A-Za-z]?)",
    "cp1251": rb"(?:[\xc0-\xdf\xa8]*[\xe0-\xff\xb8\xb3\xba\xbf]*|\xb9|\xb0[A-Z]?)",
    "cp949": rb"(?:[\xb0-\xc8][\xa1-\xfe]|[A-Za-z])+",
    "gbk": rb"(?:[\xa1-\xf7][\xa1-\xfe]|[A-Za-z])+",
    "cp932": rb"(?:[\x81-\x9f\xe0-\xea][\x40-\xfc]?|[A-Za-z])+",
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]{1,40}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CODE_FENCE = re.compile(r"\s*```\w*[ \t]*\n")


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with `\\n` for every kind of line end, and the code page if it was guessed."""
    text, guessed = _characters(content, encoding)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (fence := _CODE_FENCE.match(text)) and text.rstrip().endswith("```"):
        # Pasted from a chat or a README. Blank lines keep the line numbers right.
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    return text, guessed


def _characters(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if named := marked or encoding or _unmarked_utf16(content):
        return _decode_as(content, named), None
    if content.count(0, 0, 4096) > 8 + min(len(content), 4096) // 50:
        raise InputError("is not a text file, nor any other format that warmtour reads")
    try:
        return content.decode(), None
    except UnicodeDecodeError:
        pass
    declared = _DECLARED.match(content)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decode_as(content, declared[1].decode()), None
    return _guess(content)


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"{quoted(encoding)} is no encoding; try utf-8 or cp1252") from None
    except ValueError:
        raise InputError(
            f"is not valid {printable(encoding)}; save it as UTF-8, or give the right --encoding"
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(content: bytes) -> tuple[str, str | None]:
    sample = content[:_SAMPLE_BYTES].decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(sample))
    if len(sample) - len(sample.encode("ascii", "ignore")) > 2 * strays or not strays:
        text = content.decode(errors="surrogateescape")
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(western), "UTF-8 mixed with cp1252"
    page = _code_page(content[:_SAMPLE_BYTES])
    return content.decode(page, errors="replace"), page


def _code_page(sample: bytes) -> str:
    words = [word for word in _WORD.findall(sample) if not word.isascii()][:500]
    for page, shape in _WORD_SHAPES.items():
        if sum(bool(re.fullmatch(shape, word)) for word in words) >= 0.8 * len(words):
            return page
    from charset_normalizer import from_bytes

    pages = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 949, 950)]
    best = from_bytes(b" ".join(words), cp_isolation=[*pages, "gbk"]).best()
    return best.encoding if best else "cp1252"
