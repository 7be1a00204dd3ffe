import pytest

from planner.errors import InputError
from planner.mission.model import Home
from tests.formats.samples import (
    PLACES,
    collection,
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
INSIDE = Home(47.1, 8.1)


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


def test_a_projected_crs_is_read_in_its_grid():
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::27700"}}
    # The Ordnance Survey's worked example, the water tower at Caister.
    tower = feature("Point", [651409.903, 313177.270])
    for document in (read(collection(tower, crs=crs)), read(collection(tower), crs="EPSG:27700")):
        assert (document.base.lat, document.base.lon) == pytest.approx(
            (52.65798, 1.71605), abs=5e-5
        )
    with pytest.raises(InputError, match="--crs"):
        read(collection(tower))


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
