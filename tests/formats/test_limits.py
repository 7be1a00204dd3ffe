import pytest

from planner.errors import InputError
from planner.formats import limits
from planner.formats.reading import read_file
from tests.formats.samples import TEXTS, read, zipped

MANY = limits.POINTS + 100
ENTITY = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><kml><name>&b;</name></kml>'
PAST_A_LIMIT = {
    "bytes": lambda: b"1" * (limits.FILE_BYTES + 1),
    "bytes once unpacked": lambda: zipped({"doc.kml": bytes(limits.UNPACKED_BYTES + 1)}),
    "points": lambda: "lat,lon\n" + "47.1,8.2\n" * MANY,
    "items": lambda: TEXTS["waypoints"] + "1 0 3 16 0 0 0 0 47 8 30 1\n" * MANY,
    "vertices": lambda: (
        f"<kml><Placemark><LineString><coordinates>{'8,47 ' * MANY}"
        "</coordinates></LineString></Placemark></kml>"
    ),
    "lines": lambda: "lat,lon" + "\n" * (limits.LINES + 1),
    "columns": lambda: "lat,lon" + ",x" * limits.COLUMNS,
    "elements": lambda: "<kml>" + "<a/>" * limits.ELEMENTS,
    "objects and lists": lambda: "[" + "[]," * limits.ELEMENTS,
    "nodes": lambda: TEXTS["tsplib"].replace(": 3", ": 1000000000"),
}


@pytest.mark.parametrize("what", PAST_A_LIMIT)
def test_a_file_past_a_limit_is_refused_by_that_limit(what):
    with pytest.raises(InputError, match=f"limit of [0-9,]+ {what};"):
        read(PAST_A_LIMIT[what]())


def test_a_geojson_polygon_with_too_many_vertices_is_refused_before_it_is_parsed():
    cut_short = '{"type": "Polygon", "coordinates": [[' + "[8, 47]," * (limits.ZONE_VERTICES + 1)
    with pytest.raises(InputError, match="limit of 500,000 vertices;"):
        read(cut_short)


@pytest.mark.parametrize("depth", [limits.NESTING + 1, 200_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ("<Folder>", "</Folder>")])
def test_deep_nesting_is_refused(opening, closing, depth):
    with pytest.raises(InputError, match="nested deeper"):
        read(opening * depth + closing * depth)


@pytest.mark.parametrize(
    "content",
    [ENTITY, zipped({"doc.kml": ENTITY}), zipped({"xl/workbook.xml": ENTITY.encode("utf-16")})],
    ids=["kml", "kmz", "xlsx"],
)
def test_xml_entities_are_never_expanded(content):
    with pytest.raises(InputError, match="entities"):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "is empty"),
        (b"\xd0\xcf\x11\xe0....", "old or password-protected Excel"),
        (bytes(range(256)) + bytes(99), "not a text file"),
        (b"PK\x03\x04 cut off", "damaged"),
        (b"<html><body>Not found</body></html>", "'html', not KML"),
    ],
)
def test_another_kind_of_file_is_refused_for_what_it_is(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot be read"):
            read_file(path)
