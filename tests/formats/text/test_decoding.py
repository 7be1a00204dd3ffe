import codecs

import pytest

from planner.errors import InputError
from planner.formats.text import printable
from planner.formats.text.decoding import decode
from tests.formats.samples import TEXTS, csv_text, places_of, read, stops_of

SAVES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "split accents": lambda text: text.replace("é", "e\u0301").encode(),
    "code fence": lambda text: f"```text\n{text}\n```\n".encode(),
}


def content_of(document):
    table = document.table
    return repr((stops_of(document), document.zones, table and table.costs.tolist()))


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("format", TEXTS)
def test_a_file_reads_the_same_however_it_was_saved(format, save):
    document = read(SAVES[save](TEXTS[format]))
    assert document.format == format
    assert content_of(document) == content_of(read(TEXTS[format]))


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("format", ["csv", "kml", "gpx", "geojson", "waypoints", "tsplib"])
def test_letter_case_changes_nothing_but_names(format, case):
    text = TEXTS[format].removeprefix('<?xml version="1.0" encoding="UTF-8"?>')
    assert content_of(read(case(text))).lower() == content_of(read(text)).lower()


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Mühle Süd", "cp1252"),
        ("Северная вышка", "cp1251"),
        ("中央信号塔", "gbk"),
        ("東京タワー", "cp932"),
        ("서울 타워", "cp949"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_named(name, page):
    document = read(csv_text([(name, 47.1, 8.2, 30)]).encode(page))
    assert places_of(document) == [(name, 47.1, 8.2, 30)]
    assert page in document.warnings[0] and "--encoding" in document.warnings[0]


def test_the_encoding_option_settles_a_code_page():
    document = read(csv_text([("Łódź", 47.1, 8.2, 30)]).encode("cp1250"), encoding="cp1250")
    assert (document.base.id, document.warnings) == ("Łódź", ())


def test_one_stray_byte_does_not_spoil_a_utf8_file():
    assert decode("Zürich Genève ".encode() + b"Caf\xe9")[0] == "Zürich Genève Café"


@pytest.mark.parametrize(
    ("encoding", "message"),
    [("klingon", "no encoding"), ("zip", "no encoding"), ("ascii", "not valid")],
)
def test_a_wrong_encoding_is_refused(encoding, message):
    with pytest.raises(InputError, match=message):
        decode("é".encode(), encoding)


def test_control_characters_never_reach_a_name_or_a_message():
    assert read(csv_text([("\x1b[31mred\x07", 47.1, 8.2, 30)])).base.id == "red"
    assert printable("a\x1b[2J\u202e") == "a\\x1b[2J\\u202e"
