import pytest

from planner.errors import InputError
from planner.mission.model import Home
from tests.formats.samples import (
    PLACES,
    collection,
    csv_text,
    feature,
    kml_text,
    places_of,
    read,
    read_as_zones,
    stops_of,
    zipped,
)

RING = [[8.0, 47.0], [8.2, 47.0], [8.2, 47.2], [8.0, 47.2], [8.0, 47.0]]
HOLE = [[8.01, 47.01], [8.02, 47.01], [8.02, 47.02], [8.01, 47.01]]
POLY = "".join(f"{lat} {lon}\n" for lon, lat in RING)
INSIDE, OUTSIDE = Home(47.1, 8.1), Home(47.1, 8.3)


def test_a_kmz_reads_as_the_kml_inside_it():
    assert places_of(read(zipped({"icon.png": b"x", "doc.kml": kml_text()}))) == PLACES


def test_a_camera_position_is_no_stop():
    look = "<LookAt><longitude>1</longitude><latitude>2</latitude></LookAt><name>"
    assert places_of(read(kml_text().replace("<name>", look))) == PLACES


@pytest.mark.parametrize("mode", ["clampToGround", "absolute"])
def test_a_pins_elevation_is_not_flown(mode):
    document = read(kml_text().replace("relativeToGround", mode))
    assert {stop.alt for stop in stops_of(document)} == {30}
    assert "--heights use" in document.warnings[0]


def test_several_lines_are_refused_until_one_is_picked():
    lines = collection(
        feature("LineString", RING[:3], name="a"), feature("LineString", RING[:2], name="b")
    )
    with pytest.raises(InputError, match="'a', 'b' with --layer"):
        read(lines)
    assert len(stops_of(read(lines, layer="b"))) == 2
    assert "--keep-order" in read(lines, layer="a").reorder_warning


def test_gpx_waypoints_come_before_a_track_unless_it_is_asked_for():
    text = '<gpx><wpt lat="1.5" lon="2"/><trk><trkseg><trkpt lat="3" lon="4"/></trkseg></trk></gpx>'
    assert (read(text).base.lat, read(text, layer="track").base.lat) == (1.5, 3)
    assert "not its track" in read(text).notes[-1]


def test_a_projected_crs_is_refused_by_name():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    with pytest.raises(InputError, match="EPSG::27700', projected"):
        read(collection(feature("Point", [10, 20]), crs=crs))


def test_geojson_zones_may_be_circles_risks_or_fences_with_holes():
    text = collection(
        feature("Point", [8.1, 47.1], name="crane", radius_m=40, risk=2),
        feature("Polygon", [RING, HOLE], name="field", keep_in=True),
    )
    crane, field, hole = read_as_zones(text, "site.geojson").zones
    assert (crane.id, crane.center, crane.radius_m, crane.risk) == (
        "site:crane",
        (47.1, 8.1),
        40,
        2,
    )
    assert (field.keep_in, len(field.polygon), hole.keep_in) == (True, 4, False)


def test_a_map_polygon_keeps_out_even_if_it_holds_home():
    text = collection(feature("Polygon", [RING]))
    assert not read_as_zones(text, home=INSIDE).zones[0].keep_in
    assert read_as_zones(text, zone_kind="keep-in").zones[0].keep_in


@pytest.mark.parametrize(
    "text", [POLY, POLY.replace(".", ","), "My field\n" + POLY.replace(" ", ",")]
)
def test_a_poly_keeps_in_if_it_holds_home_and_says_so(text):
    inside, outside = (read_as_zones(text, home=home) for home in (INSIDE, OUTSIDE))
    assert inside.zones[0].polygon == ((47, 8), (47, 8.2), (47.2, 8.2), (47.2, 8))
    assert inside.zones[0].keep_in and "keep-in" in inside.notes[0]
    assert not outside.zones[0].keep_in and "keep-out" in outside.notes[0]


def test_a_poly_across_the_180th_meridian_holds_only_what_is_inside_it():
    text = "-17 179.9\n-17 -179.9\n-16 -179.9\n-16 179.9\n"
    homes = [Home(-16.5, -179.95), Home(-16.5, 179.95), Home(-16.5, 0.0), Home(-16.5, 179.0)]
    assert [read_as_zones(text, home=at).zones[0].keep_in for at in homes] == [1, 1, 0, 0]


def test_a_fences_return_point_is_no_vertex():
    (zone,) = read_as_zones("47.1 8.1\n" + POLY).zones
    assert zone.keep_in and zone.polygon == read_as_zones(POLY).zones[0].polygon


def test_a_stray_stop_is_named_but_neighbours_across_the_180th_meridian_are_not():
    fiji = [("a", -16.8, 179.99, 30), ("b", -16.81, -179.99, 30), ("c", -16.82, 179.98, 30)]
    assert read(csv_text(fiji)).warnings == ()
    assert "'lost'" in read(csv_text([*fiji, ("lost", 16.8, 179.99, 30)])).warnings[0]


@pytest.mark.parametrize("lon", [8.0, 179.998])
def test_a_grid_draws_a_warning_and_scattered_stops_do_not(lon):
    def text(cells):
        return csv_text([("", 80 + y / 1e4, lon + x / 1e3, 30) for x, y in cells])

    grid = [(x, y) for y in range(6) for x in ((0, 9), (9, 0))[y % 2]]
    assert "grid" in read(text(grid)).reorder_warning
    assert read(text([(k * 7 % 11, k * k * 5 % 17) for k in range(12)])).reorder_warning is None
