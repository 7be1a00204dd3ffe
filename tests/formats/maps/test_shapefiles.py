from random import Random

import pytest
from pyproj import Transformer

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import DrawnArea, ReadOptions
from planner.formats.reading import read_areas, read_file, read_zone_bytes
from tests.formats.samples import (
    PLACES,
    collection,
    csv_text,
    feature,
    kml_text,
    places_of,
    read,
    shapefile_parts,
    shapefile_zip,
    stops_of,
    zipped,
)

CLOCKWISE = [[8.0, 47.0], [8.0, 47.2], [8.2, 47.2], [8.2, 47.0], [8.0, 47.0]]
HOLE = [[8.01, 47.01], [8.02, 47.01], [8.02, 47.02], [8.01, 47.01]]


def saved(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / next(iter(files))


def test_a_shapefile_reads_alike_zipped_in_a_folder_and_from_any_of_its_parts(tmp_path):
    files = shapefile_parts([(x, y) for _, y, x, _ in PLACES], [(n, z) for n, _, _, z in PLACES])
    assert places_of(read_file(saved(tmp_path, files))) == PLACES
    assert places_of(read_file(tmp_path / "site.dbf")) == PLACES
    packed = {f"export/{name.upper()}": content for name, content in files.items()}
    assert places_of(read(zipped({**packed, "__MACOSX/._site.shp": b"x"}))) == PLACES


@pytest.mark.parametrize(
    ("code", "lat", "lon"), [(25832, 51, 9), (2227, 37, -122), (28355, -37, 145), (3857, 60, 25)]
)
def test_points_in_a_grid_come_back_to_where_they_were(code, lat, lon):
    random = Random(code)
    places = [(lat + random.random() / 10, lon + random.random() / 10) for _ in range(20)]
    to_grid = Transformer.from_crs(4326, code, always_xy=True)
    shapes = [to_grid.transform(lon, lat) for lat, lon in places]
    bare = zipped(shapefile_parts(shapes, prj=None))
    for document in (read(zipped(shapefile_parts(shapes, prj=code))), read(bare, crs=str(code))):
        for stop, place in zip(stops_of(document), places, strict=True):
            assert (stop.lat, stop.lon) == pytest.approx(place, abs=2e-5)
    with pytest.raises(InputError, match=r"no \.prj.*--crs"):
        read(bare)


@pytest.mark.parametrize(
    ("encoding", "cpg"), [("cp1251", b"1251"), ("cp1251", None), ("utf-8", None)]
)
def test_names_are_read_in_the_stated_or_the_likely_code_page(encoding, cpg):
    files = shapefile_parts([(30.1, 50.1)], [("Вышка", 20)], encoding=encoding)
    assert read(zipped(files | ({"site.cpg": cpg} if cpg else {}))).base.id == "Вышка"


def test_a_deleted_row_takes_its_shape_with_it():
    files = shapefile_parts([(8.1, 47.1), (8.2, 47.2), (8.3, 47.3)])
    files["site.dbf"] = files["site.dbf"].replace(b" shape 1", b"*shape 1")
    assert [it[:2] for it in places_of(read(zipped(files)))] == [
        ("shape 0", 47.1),
        ("shape 2", 47.3),
    ]


def test_polygons_are_zones_or_areas_with_their_holes(tmp_path):
    island = [[x + 1, y] for x, y in CLOCKWISE[::-1]]
    files = shapefile_parts([([CLOCKWISE, HOLE, island],)], kind="poly")
    zones = read_zone_bytes("a", zipped(files), ReadOptions()).zones
    assert [(zone.id, len(zone.polygon)) for zone in zones] == [
        ("a:shape 0", 4),
        ("a:shape 0-2", 4),
    ]
    assert [len(area.holes) for area in read_areas(saved(tmp_path, files)).areas] == [1, 0]


def test_an_area_has_its_name_holes_and_priority(tmp_path):
    wood = feature("Polygon", [CLOCKWISE, HOLE], name="wood", Priority="2.5", alt="high")
    (tmp_path / "a.json").write_text(collection(wood, feature("Polygon", [HOLE])))
    ring, hole = (tuple((y, x) for x, y in it[:-1]) for it in (CLOCKWISE, HOLE))
    areas = read_areas(tmp_path / "a.json").areas
    assert areas == (DrawnArea("wood", ring, (hole,), 2.5), DrawnArea("area-2", hole))


@pytest.mark.parametrize("part", ["site.shp", "site.dbf"])
def test_a_cut_off_part_is_refused(part):
    files = shapefile_parts([(8.1, 47.1), (8.2, 47.2)])
    with pytest.raises(InputError, match="cut-off shapefile"):
        read(zipped(files | {part: files[part][:-12]}))


def test_one_zipped_file_is_read_and_no_deeper_archive_is():
    assert places_of(read(zipped({"stops.csv": csv_text(), "README.txt": "hello"}))) == PLACES
    assert places_of(read(zipped({"inner.zip": shapefile_zip()}))) == PLACES
    with pytest.raises(InputError, match="unpack it"):
        read(zipped({"a.zip": zipped({"b.zip": shapefile_zip()})}))


def test_real_forest_plots_are_where_their_source_says(data):
    stops = stops_of(read_file(data / "operators" / "shp_forest_plots.shp"))
    assert (len(stops), stops[0].id) == (5, "PEPQ1")
    assert (stops[0].lat, stops[0].lon) == pytest.approx((45.289525, -78.641120), abs=1e-5)


def test_an_archive_within_an_archive_shares_its_limit(monkeypatch):
    inner = zipped({"doc.kml": kml_text() + " " * 700, "photo.jpg": Random(1).randbytes(1000)})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2000)
    assert places_of(read(inner)) == PLACES
    with pytest.raises(InputError, match="once unpacked"):
        read(zipped({"a.kmz": inner}))
