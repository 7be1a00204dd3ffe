import json
import re
from datetime import UTC, datetime, timedelta
from random import Random

import pytest
import shapely
from pyproj import Geod

from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.reading import read_zone_files, read_zones
from tests.formats.samples import collection, feature, read, read_as_zones

MONDAY = datetime(2031, 3, 3, tzinfo=UTC)
SQUARE = [[11.0, 48.0], [11.02, 48.0], [11.02, 48.02], [11.0, 48.02], [11.0, 48.0]]
JOB = ((48.03, 11.0, "home"), (48.04, 11.01, "mast"))
GEOD = Geod(ellps="WGS84")


def zones(text, **options):
    return read_as_zones(text, "z", **{"at": MONDAY, "job": JOB, **options})


def heights(zone):
    return zone.floor_m, zone.ceiling_m, zone.above, zone.ceiling_above


def ed318(layer=None, name="Plant", kind="PROHIBITED", rings=(SQUARE,), **properties):
    names = [{"text": "Werk", "lang": "de-DE"}, {"text": name, "lang": "en-GB"}]
    zone = feature("Polygon", rings, name=names, type=kind, identifier="DE7", **properties)
    zone["geometry"]["layer"] = layer or {}
    return zone


def ed269(*volumes, **fields):
    zone = {"identifier": "DE7", "name": "Plant", "restriction": "CONDITIONAL", **fields}
    return json.dumps({"UASZoneList": [{**zone, "geometry": volumes}]}, indent=1)


CIRCLE = {"horizontalProjection": {"type": "Circle", "center": [11.0, 48.0], "radius": 250}}


@pytest.mark.parametrize(
    ("layer", "expected"),
    [
        (
            {"lower": 0, "lowerReference": "AGL", "upper": 900, "upperReference": "AMSL"},
            (None, 900, "sea", None),
        ),
        (
            {
                "lower": 500,
                "lowerReference": "AGL",
                "upper": 5000,
                "upperReference": "AMSL",
                "uom": "ft",
            },
            (152.4, 1524, "ground", "sea"),
        ),
        (
            {"lower": "60", "lowerReference": "AGL", "upper": 99999, "upperReference": "AGL"},
            (60, None, "ground", None),
        ),
        (
            {"lower": 600, "lowerReference": "WGS84", "upper": 900, "upperReference": "WGS84"},
            (514, 1007, "sea", None),
        ),
        ({"lower": 100, "upper": 200}, (100, 200, "sea", "ground")),
        ({"lower": None, "upper": "high"}, (None, None, "ground", None)),
    ],
)
def test_a_geozones_floor_and_ceiling_are_read_and_cautiously_where_unclear(layer, expected):
    (zone,) = zones(collection(ed318(layer))).zones
    assert (zone.id, heights(zone)) == ("z:Plant", expected)


def test_each_volume_of_a_geozone_is_a_zone_in_either_standard():
    low = {
        "uomDimensions": "FT",
        "lowerLimit": "0",
        "upperLimit": 100,
        "upperVerticalReference": "AGL",
    }
    square = {"horizontalProjection": {"type": "Polygon", "coordinates": [SQUARE]}}
    old = zones(ed269(low | square, CIRCLE)).zones
    both = ed318({"upper": 100, "upperReference": "AGL", "uom": "ft"})
    circle = {"type": "Point", "coordinates": [11.0, 48.0], "extent": {"radius": 250}}
    both["geometry"] = {"type": "GeometryCollection", "geometries": [both["geometry"], circle]}
    assert old == zones(collection(both)).zones
    assert (old[0].ceiling_m, old[1].center, old[1].radius_m) == (30.48, (48.0, 11.0), 250)
    for text in (ed269(CIRCLE), collection(both)):
        with pytest.raises(InputError, match="--zones"):
            read(text)


def test_every_kind_blocks_but_no_restriction_and_an_operator_may_lift_one(tmp_path):
    kinds = ["PROHIBITED", "REQ_AUTHORIZATION", "CONDITIONAL", "USPACE", "NO_RESTRICTION"]
    text = collection(*(ed318(name=f"zone {k}", kind=kind) for k, kind in enumerate(kinds)))

    def left(*lift):
        return [int(zone.id[-1]) for zone in zones(text, lift=lift).zones]

    assert left() == [0, 1, 2, 3]
    assert left("req_authorisation", "Zone 3") == [0, 2]
    assert left("DE*") == []
    assert "lifted, on your authority: 'zone 0'" in zones(text, lift=("zone 0",)).notes
    (tmp_path / "a.json").write_text(text)
    (warning,) = read_zone_files([tmp_path / "a.json"], ReadOptions(lift=("DE7", "typo"))).warnings
    assert "'typo'" in warning and "DE7" not in warning


def in_force(document, time):
    return any((z.starts or time) <= time < (z.ends or time + timedelta(1)) for z in document.zones)


@pytest.mark.parametrize("seed", range(10))
def test_a_weekly_schedule_is_in_force_just_when_the_local_clock_says(seed):
    random = Random(seed)
    days, (start, end) = random.sample(range(7), 3), random.sample(range(24), 2)
    east, at = random.randint(-11, 12), MONDAY + timedelta(hours=random.randrange(168))
    names = [("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")[day] for day in days]
    daily = {
        "day": names,
        "startTime": f"{start:02}:00{east:+03}:00",
        "endTime": f"{end:02}:00:00.00{east:+03}00",
    }
    document = zones(ed269(CIRCLE, applicability=[{"permanent": "NO", "schedule": [daily]}]), at=at)
    for hours in range(13 * 24):
        time = at + timedelta(hours=hours + 0.5)
        since_start = time + timedelta(hours=east - start)
        expected = since_start.weekday() in days and since_start.hour < (end - start) % 24
        assert in_force(document, time) == expected
    assert all(in_force(document, at + timedelta(15, hours=hours)) for hours in range(168))


@pytest.mark.parametrize(
    ("period", "blocks"),
    [
        ({"startDateTime": "2020-01-01T00:00Z", "endDateTime": "2020-01-02T00:00Z"}, False),
        ({"endDateTime": "2031-03-03"}, True),
        ({"permanent": "YES", "endDateTime": "2020-01-02T00:00Z"}, True),
        ({"endDateTime": "next spring"}, True),
        ({"schedule": [{"day": ["MON"], "startEvent": "SR", "endEvent": "SS"}]}, True),
        ({"schedule": [{"day": ["THU"], "startEvent": "SR", "endEvent": "SS"}]}, False),
    ],
)
def test_hours_that_are_unclear_count_as_in_force(period, blocks):
    document = zones(collection(ed318(limitedApplicability=[period])))
    assert in_force(document, MONDAY + timedelta(hours=12)) == blocks


def test_an_official_outline_is_redrawn_to_leave_its_hole_open_and_to_uncross_it():
    hole = [[11.005, 48.005], [11.015, 48.005], [11.015, 48.015], [11.005, 48.015]]
    bow = [SQUARE[k] for k in (0, 1, 3, 2, 0)]
    for rings, area in (([SQUARE, hole], 3e-4), ([bow], 2e-4)):
        pieces = [shapely.Polygon(it.polygon) for it in zones(collection(ed318(rings=rings))).zones]
        assert all(piece.is_valid for piece in pieces)
        assert shapely.union_all(pieces).area == pytest.approx(area, rel=1e-3)


def test_an_outline_that_is_a_scribble_is_not_redrawn():
    random = Random(1)
    ring = [[11 + random.random() / 9, 48 + random.random() / 9] for _ in range(500)]
    with pytest.raises(InputError, match="crosses itself too often"):
        zones(collection(ed318(rings=[ring])))


def test_our_own_properties_give_heights_and_hours():
    own = {"floor_m": 40, "ceiling_m": 90, "above": "home", "starts": "2031-03-04T10:00+02:00"}
    (zone,) = zones(collection(feature("Polygon", [SQUARE], **own))).zones
    assert heights(zone) == (40, 90, "home", None) and zone.starts == MONDAY + timedelta(1, hours=8)
    for wrong, cause in (
        ({"ends": "2031-03-05T10:00"}, "offset"),
        ({"floor_m": 95}, "below"),
        ({"above": "x"}, "home, ground"),
    ):
        with pytest.raises(InputError, match=cause):
            zones(collection(feature("Polygon", [SQUARE], **own | wrong)))


def test_a_facility_maps_ceiling_is_what_can_be_authorised():
    text = collection(feature("Polygon", [SQUARE], CEILING=200, UNIT="Feet", APT1_FAAID="XYZ"))
    assert heights(zones(text).zones[0]) == (None, None, "ground", None)
    assert heights(zones(text, lift=("XYZ",)).zones[0]) == (60.96, None, "ground", None)


@pytest.mark.parametrize(
    ("properties", "options"),
    [
        ({"radius_km": 1.5}, {}),
        ({"Radius": "1,5 km"}, {}),
        ({"bufferzone": "1500 m"}, {}),
        ({"radius": 1.5, "radius_unit": "KM"}, {}),
        ({"radiusNm": 1500 / 1852}, {}),
        ({"afstand": 1.5}, {"zone_radius": "afstand km"}),
        ({"status": "restricted"}, {"zone_radius": "1500"}),
    ],
)
def test_a_points_radius_is_read_as_publishers_give_it(properties, options):
    (zone,) = zones(collection(feature("Point", [11, 48], **properties)), **options).zones
    assert zone.radius_m == pytest.approx(1500)


def test_a_small_radius_with_no_unit_gets_a_warning():
    assert "no unit" in zones(collection(feature("Point", [11, 48], radius=5))).warnings[0]


FIELD = feature("Polygon", [SQUARE], name="Field", limit=3)
UNREADABLE = [
    feature("Point", [11.01, 48.04], name="Clinic", afstand="2 km"),
    feature("Point", [11.05, 48.05], name="Clinic", afstand=400),
    feature("Point", [11.05, 48.05], name="Clinic", radius="wide"),
    feature("Point", [11.05, 48.05], name="Clinic", note="No-fly zone"),
    feature("LineString", [[11.05, 48.05], [11.06, 48.05]], name="Clinic"),
    feature("Polygon", [[[11.05, 48.05], [11.06, 48.05]]], name="Clinic"),
]


@pytest.mark.parametrize("shape", UNREADABLE)
def test_a_shape_that_cannot_be_a_zone_is_an_error_only_near_the_job(shape):
    text = collection(FIELD, shape)
    for job in (JOB, ()):
        with pytest.raises(InputError, match="'Clinic' cannot be made a zone"):
            zones(text, job=job)
    assert len(zones(text, job=((48.5, 11.0, ""),)).zones) == 1
    assert len(zones(text, lift=("Clinic",)).zones) == 1


def test_with_no_job_in_view_a_countrys_unreadable_shape_is_given_a_wide_berth():
    document = zones(collection(feature("Point", [13, 52], radius=90), UNREADABLE[0]), job=())
    assert document.zones[1].radius_m == 10_000 and "'Clinic'" in document.warnings[0]


def test_markers_and_the_jobs_own_stops_and_route_are_no_zones_but_a_closed_line_is():
    others = [
        feature("Point", [11.03, 48.0], name="Car park", fid=7, **{"marker-size": 3}),
        feature("Point", [11.01, 48.01], name="Field", limit=3),
        feature("Point", [11.01, 48.04], name="mast", guys=4),
        feature("LineString", [[11.0, 48.03], [11.01, 48.04], [11.1, 48.1], [11.0, 48.03]]),
        feature("LineString", [[x + 0.1, y] for x, y in SQUARE], name="Yard"),
    ]
    assert [zone.id for zone in zones(collection(FIELD, *others)).zones] == ["z:Field", "z:Yard"]


OPENAIR = """* A comment
AC R
AN Range * with a remark
AL 500 ft AGL
AH FL 65
AA 2031-03-03T08:00Z/2031-03-03T24:00Z
AA 2030-01-01T08:00Z/2030-01-01T09:00Z
V X=48:00.5N 011:00.25E
DC 1.5

AC G
AY ATZ
AN Strip
AL SFC
AH 750m MSL
AA NONE
SP 0,1,0,0,255
V X=48:00:00 N 11:00:00 E
V D=-
DP 48:00:00N 011:00:00E
DA 2, 90, 0

AC G
AN Open air
DP 47:00:00N 010:00:00E
DP 49:00:00N 010:00:00E
DP 49:00:00N 012:00:00E

AC Q
AN Cable
AH 3000
DP 48:01:00N 011:00:00E
DP 48:01:00N 011:00:30E
AC
"""


def test_openair_gives_circles_arcs_cables_levels_and_hours():
    circle, strip, cable = zones(OPENAIR).zones
    assert (circle.id, circle.radius_m) == ("z:Range", 2778)
    assert circle.center == pytest.approx((48 + 0.5 / 60, 11 + 0.25 / 60))
    assert heights(circle) == (152.4, 1981.2, "ground", "sea")
    assert (circle.starts, circle.ends) == (MONDAY + timedelta(hours=8), MONDAY + timedelta(1))
    assert heights(strip) == (None, 750, "sea", None) and strip.starts is strip.ends is None
    assert area_m2(strip) == pytest.approx(3.14159 * 3704**2 / 4, rel=1e-3)
    assert cable.ceiling_m == 914.4 and 6000 < area_m2(cable) < 7000
    assert [zone.id for zone in zones(OPENAIR, lift=("R", "atz")).zones] == ["z:Cable"]


def area_m2(zone):
    return abs(GEOD.polygon_area_perimeter(*[*zip(*zone.polygon, strict=True)][::-1])[0])


@pytest.mark.parametrize("seed", range(10))
def test_an_arc_between_two_points_encloses_its_sector_in_any_hemisphere(seed):
    random = Random(seed)
    lat, lon = random.uniform(-60, 60), random.uniform(-170, 170)
    start, sweep, turn = random.uniform(0, 360), random.uniform(20, 340), random.choice((1, -1))

    def written(lon, lat, _=None):
        parts = ((lat, "NS"), (lon, "EW"))
        return " ".join(f"{int(abs(x))}:{abs(x) % 1 * 60:.4f}{sides[x < 0]}" for x, sides in parts)

    ends = (written(*GEOD.fwd(lon, lat, start + turn * deg, 5000)) for deg in (0, sweep))
    centre = written(lon, lat)
    text = f"AC P\nV X={centre}\nV D={'+-'[turn < 0]}\nDP {centre}\nDB {', '.join(ends)}\n"
    (zone,) = zones(text).zones
    assert area_m2(zone) == pytest.approx(3.14159 * 5000**2 * sweep / 360, rel=2e-3)


def test_a_broken_openair_line_stops_only_a_job_near_its_airspace():
    text = OPENAIR.replace("DA 2, 90, 0", "DA 2, 90")
    with pytest.raises(InputError, match=r"'Strip' cannot be made a zone: line 21: .*two bearings"):
        zones(text)
    with pytest.raises(InputError, match=r"line 20: 'D P 48.*no command"):
        zones(OPENAIR.replace("DP 48:00:00N", "D P 48:00:00N"))
    assert len(zones(text, job=((49.0, 11.0, ""),)).zones) == 2


@pytest.mark.parametrize(
    ("name", "year", "count", "first"),
    [
        ("ed269_interuss_sample.json", 2026, 1, (None, None, "ground", None)),
        ("ed318_example_circle.json", 2026, 1, (50, 150, "ground", None)),
        ("ed318_example_2_layers.json", 2026, 0, None),
        ("ed318_swiss_test.json", 2026, 3, (60, None, "ground", None)),
        ("openair_slovenia.openair", 2023, 58, (4114.8, 5943.6, "sea", None)),
    ],
)
def test_real_airspace_files_give_their_listed_zones(data, name, year, count, first):
    options = ReadOptions(at=datetime(year, 1, 1, tzinfo=UTC))
    found = read_zones(data / "operators" / name, options).zones
    # A zone's further pieces are numbered, and its periods dated.
    assert len({(re.sub(r" from .*|-\d+$", "", zone.id), heights(zone)) for zone in found}) == count
    assert first is None or heights(found[0]) == first


def test_an_old_openair_file_may_put_a_danger_area_in_class_g():
    assert zones("AC G\nAN D5 (NOTAM)\nV X=48:00:00N 011:00:00E\nDC 3\n").zones[0].radius_m == 5556


def test_a_geozone_may_nest_its_fields_and_spell_out_every_hour_of_the_week():
    always = [{"startDateTime": "", "schedule": [{"day": "ANY", "startTime": "", "endEvent": ""}]}]
    fields = {"name": "Base", "type": "REQ_AUTHORIZATION"}
    fields["verticalLayer"] = {"lower": 45, "lowerReference": "AGL", "UOM": "M"}
    text = collection(feature("Polygon", [SQUARE], UASZone=fields, limitedApplicability=always))
    assert [(zone.id, zone.floor_m, zone.starts) for zone in zones(text).zones] == [
        ("z:Base", 45, None)
    ]
