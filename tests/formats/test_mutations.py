"""Whatever is done to a valid file, reading it gives a sound document or our own error."""

import io
import json
import math
import re
import zipfile
from contextlib import suppress
from random import Random

import pytest

from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.missions import litchi
from planner.formats.missions.dji import writing as dji
from planner.formats.reading import read_bytes, read_zone_bytes
from planner.formats.writing import render_items
from planner.mission.model import Home
from tests.formats.missions.test_dji_and_litchi import CORNERS, PHOTO, template_text, tilt
from tests.formats.samples import (
    PLACES,
    TEXTS,
    collection,
    feature,
    flight_of,
    plan_tree,
    record,
    shapefile_parts,
    shapefile_zip,
    stops_of,
    workbook,
    wpml,
    wpml_group,
    wpml_text,
    zipped,
)
from tests.formats.zones.test_airspace import CIRCLE, OPENAIR, SQUARE, ed269, ed318

ROUNDS = 120
RING = [[8.0, 47.0], [8.2, 47.0], [8.2, 47.2], [8.0, 47.0]]
SURVEY = {
    "type": "ComplexItem",
    "TransectStyleComplexItem": {"Items": [record(16, 0, 0, 0, 0, 47, 8, 9), record(206, 5)]},
}
FENCE = {"polygons": [{"inclusion": True, "polygon": RING}]}
HOLE = [[11.005, 48.005], [11.015, 48.005], [11.015, 48.015], [11.005, 48.005]]
WEEKLY = {
    "endDateTime": "2099-01-01T00:00Z",
    "schedule": [{"day": ["MON"], "startTime": "08:00+01:00", "endTime": "06:00:00Z"}],
}
SHOT = wpml_group(1, 1, "reachPoint", tilt(-30), PHOTO, ("hover", {"hoverTime": 2}))
SEEDS = {
    **{name: text.encode() for name, text in TEXTS.items()},
    "headless": b"A;47\xc2\xb07'30\"N;8,25;30\nB;47,11;8,26;45\nC;47,2;8,3;9\n",
    "waits": b"latitude,longitude,actiontype1,actionparam1,altitudemode\n47.1,8.2,0,1500,1\n",
    "survey": json.dumps(plan_tree([SURVEY], geoFence=FENCE), indent=1).encode(),
    "areas": collection(
        feature("Polygon", [RING], risk=1), feature("Point", [8, 47], radius=5)
    ).encode(),
    "kml polygon": b"<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>\n8,47\n"
    b"9,47\n9,48\n</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
    "fence items": b"QGC WPL 110\n"
    + b"".join(b"%d 0 0 5001 3 0 0 0 4%d 8 0 1\n" % (k, k) for k in range(3)),
    "fen": b"47.1 8.1\n47 8\n47 9\n48 9\n47 8\n",
    "oplib": b"TYPE: OP\nDIMENSION: 2\nCOST_LIMIT: 9\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    b"EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n4\nNODE_SCORE_SECTION\n1 0\n2 5\n",
    "utm": b"name,zone,E,N,height,elevation,after,action\nA,32T,423974.7,5205649.3,9,400,,photo\n"
    b"B,32S,424205,3905868,70,410,A,winch 3\n",
    "references": b"position,agl,ele,above\n32TMT2397405649,9,1,sea\n470007N0080011E,9,1,\n"
    b"32T 423974 5205649,,,\n",
    "openair": OPENAIR.encode()
    + b"V X=48:00:00N 011:00:00E\nDB 48:01:00N 011:00:00E,48:00:00N 011:01:30E\n",
    "ed269": ed269(CIRCLE, applicability=[WEEKLY | {"permanent": "NO"}]).encode(),
    "ed318": collection(
        ed318(
            {"lower": 9, "upper": 90, "uom": "ft"},
            rings=[SQUARE, HOLE],
            limitedApplicability=[WEEKLY],
        ),
        feature("LineString", SQUARE[:3], radius="9 m", floor_m=3, starts="2031-01-01T00:00Z"),
    ).encode(),
    "shapefile": shapefile_zip(),
    "shapefile polygon": zipped(shapefile_parts([([SQUARE[::-1], HOLE],)], kind="poly")),
    "dji kmz": zipped(
        {
            "wpmz/template.kml": template_text(
                "EGM96", [wpml("height", 80) + wpml("ellipsoidHeight", 99) + SHOT] * 4
            ),
            "wpmz/waylines.wpml": wpml_text(CORNERS, {1: SHOT}, "WGS84", takeOffRefPoint="51,4,9"),
        }
    ),
    "kmz": zipped({"doc.kml": TEXTS["kml"]}),
    "xlsx": workbook(stops=[["name", "lat", "lon", "alt"], *PLACES]),
}
ODD = [
    *(b"", b"0", b"-1", b"3", b"0.5", b"177", b"5001", b"1e999", b"-1e30", b"9" * 400, b"NaN"),
    *(b"null", b"true", b"[]", b"{}", b'""', b'"x"', b"[[1]]", b'"\\ud800"', b"\x1b[2J", b"\xff"),
    *(b"\x00", b"\n", b",", b";", b'"', b"<", b"&", b"#", "²".encode(), "٣".encode(), b"inf"),
]


def mutated(content, random):
    for _ in range(random.randint(1, 3)):
        pattern = random.choice([rb"-?[\d.]+", rb'"[^"\n]*"|\w+', rb"\[[^\[\]]*\]|.*\n", rb"(?s)."])
        spans = [match.span() for match in re.finditer(pattern, content)] or [(0, 0)]
        start, end = random.choice(spans)
        other = slice(*random.choice(spans))
        new = random.choice([random.choice(ODD)] * 3 + [content[other], content[start:end] * 2])
        content = content[:start] + new + (content[end:] if random.random() < 0.95 else b"")
    return content


def mutated_file(content, random):
    """An archive is mostly changed inside, as a change outside only fails its checksum."""
    if not content.startswith(b"PK") or random.random() < 0.3:
        return mutated(content, random)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    name = random.choice([name for name in members if not name.startswith(("[", "_", "docProps"))])
    return zipped({**members, name: mutated(members[name], random)})


def check_stops(document):
    stops = stops_of(document)
    assert len({stop.id for stop in stops}) == len(stops)
    for stop in stops:
        assert stop.id.isprintable() and abs(stop.lat) <= 90 and abs(stop.lon) <= 180
        assert math.isfinite(stop.alt) and 0 <= stop.hold_s < math.inf
    if document.table:
        assert not any(map(math.isnan, document.table.costs.flat))
    elif not document.unexpanded:
        for format in ("plan", "waypoints"):
            assert render_items(flight_of(document).items, document.mission.home, format)
        if document.format in ("dji", "litchi"):
            assert dji.render(flight_of(document).items, document)[0]
            assert litchi.render(flight_of(document).items, document)[0]


def check_zones(document):
    for zone in document.zones:
        assert zone.radius_m > 0 if zone.center else len(zone.polygon) >= 3
        assert all(abs(lat) <= 90 and abs(lon) <= 180 for lat, lon in zone.polygon)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mutated_file_gives_a_document_or_our_own_error(seed):
    random = Random(seed)
    for _ in range(ROUNDS):
        content = mutated_file(SEEDS[seed], random)
        try:
            document = read_bytes("job", content)
        except InputError as error:
            assert str(error).startswith("job: ") and str(error).isprintable(), content
        else:
            with suppress(InputError):
                check_stops(document)
        with suppress(InputError):
            check_zones(read_zone_bytes("job", content, ReadOptions(home=Home(47.1, 8.1))))
