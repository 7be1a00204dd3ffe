import math
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from planner.errors import InputError
from planner.formats.elevation import read_terrain
from planner.formats.elevation.hgt import render_tile
from tests.formats.samples import zipped

# Bilinear heights on which GDAL and a second reader agree.
SPOT_HEIGHTS = [
    (42.5063, 1.5218, 1017.40),
    (42.5571, 1.4862, 1652.37),
    (42.6104, 1.6537, 2295.32),
    (42.1033, 1.6642, math.nan),
    (48.0512, -124.1034, 308.52),
    (48.1077, -124.2519, 211.49),
    (48.3, -124.9, 0.0),
    (48.8, -124.5, math.nan),
    (46.812305, 9.847215, 1561.35),
    (46.8213, 9.8291, 2176.48),
    (46.8329, 9.8072, 2667.99),
    (46.7259, 9.8488, 1865.65),
    (46.7534, 9.8402, 1895.12),
]
ROW, COLUMN = np.mgrid[:1201, :1201]
SLOPE = 2.0 * COLUMN + (1200 - ROW)  # It rises 2,400 m a degree eastward, and 1,200 northward.
UTM_GRID = Affine(10, 0, 420_000, 0, -10, 5_210_000)


def write_raster(path, values, crs="EPSG:32632", transform=UTM_GRID, unit=None, **profile):
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, transform, values.dtype, **profile
    ) as dataset:
        dataset.write(bands)
        if unit:
            dataset.units = [unit]
    return path


def test_spot_heights_in_real_files_are_the_published_ones(data):
    terrain = read_terrain([data / "terrain"])
    lat, lon, published = np.array(SPOT_HEIGHTS).T
    assert terrain.heights_m(lat, lon) == pytest.approx(published, abs=0.1, nan_ok=True)
    assert "davosdorf_color.tif: is a picture" in terrain.notes[0]


def test_a_job_holds_only_its_own_window_of_a_large_tile(data):
    terrain = read_terrain([data / "terrain" / "N48W125.hgt.zip"])
    tracemalloc.start()
    terrain.load(48.05, -124.15, 48.1, -124.1)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 3e6 and peak < 12e6


@pytest.mark.parametrize("name", ["S34W071.hgt", "s34w071.SRTMGL3.hgt.zip"])
def test_a_tiles_name_gives_its_south_west_corner(tmp_path, name):
    content = render_tile(SLOPE)
    (tmp_path / name).write_bytes(zipped({"a/S34W071.hgt": content}) if "zip" in name else content)
    terrain = read_terrain([tmp_path])
    north, east = np.random.default_rng(1).random((2, 50))
    # One at a time, so that the window grows.
    heights = [terrain.height_m(-34 + y, -71 + x) for y, x in zip(north, east, strict=True)]
    assert heights == pytest.approx(1200 * north + 2400 * east, abs=0.01)
    assert np.isnan(terrain.heights_m([-34.0001, -32.9999, -33.5], [-70.5, -70.5, 70.5])).all()
    assert pickle.loads(pickle.dumps(terrain)).height_m(-33, -70) == 3600


def test_a_void_makes_its_four_cells_unknown_and_a_coarser_file_fills_a_finer_ones(tmp_path):
    (tmp_path / "N47E007.hgt").write_bytes(
        render_tile(np.where((ROW == 600) & (COLUMN == 600), np.nan, 0))
    )
    fine = np.full((50, 50), 500, np.int16)
    fine[:25] = -9999
    write_raster(tmp_path / "fine.tif", fine, "EPSG:4326", Affine(1e-4, 0, 7.1, 0, -1e-4, 47.1))
    terrain = read_terrain([tmp_path])
    lat, lon = [47.5007, 47.4993, 47.501, 47.099, 47.096], [7.5007, 7.4993, 7.5, 7.102, 7.102]
    assert terrain.heights_m(lat, lon) == pytest.approx([math.nan] * 2 + [0, 0, 500], nan_ok=True)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:32632", UTM_GRID),
        ("EPSG:32632", Affine(3000, 0, 200_000, 0, -3000, 5_400_000)),
        ("EPSG:27700", Affine(8, 6, 400_000, 6, -8, 300_000)),
        ("EPSG:32760", Affine(100, 0, 815_000, 0, -100, 8_150_000)),
        ("EPSG:3031", Affine(100, 0, -4000, 0, -100, 4000)),
        ("EPSG:4326", Affine(0.01, 0, 179.6, 0, -0.01, -16)),
    ],
    ids=["UTM", "wide", "turned", "projected across 180", "pole", "degrees across 180"],
)
def test_a_rasters_values_belong_to_its_cell_centres_in_any_grid(tmp_path, crs, transform):
    values = np.random.default_rng(2).uniform(100, 150, (60, 80)).astype(np.float32)
    terrain = read_terrain([write_raster(tmp_path / "a.tif", values, crs, transform)])
    row, column = np.mgrid[-1:61, -1:81]
    x, y = rasterio.transform.xy(transform, row.ravel(), column.ravel())
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    heights = terrain.heights_m(lat, (np.array(lon) + 180) % 360 - 180).reshape(row.shape)
    assert heights == pytest.approx(np.pad(values, 1, constant_values=np.nan), abs=0.3, nan_ok=True)


def test_rasters_that_meet_leave_no_gap(tmp_path):
    for k in range(2):
        grid = Affine(0.001, 0, 8 + 0.01 * k, 0, -0.001, 47)
        write_raster(tmp_path / f"{k}.tif", np.full((10, 10), 400.0), "EPSG:4326", grid)
    assert (read_terrain([tmp_path]).heights_m(46.995, np.linspace(8.001, 8.019, 99)) == 400).all()


def test_heights_in_feet_become_metres_and_a_grid_in_feet_must_say_which(tmp_path):
    grid, values = Affine(30, 0, 6e6, 0, -30, 2.1e6), np.full((9, 9), 1000.0)
    lon, lat = Transformer.from_crs(2227, 4326, always_xy=True).transform(6e6 + 99, 2.1e6 - 99)
    stated = write_raster(tmp_path / "a.tif", values, "EPSG:2227", grid, "ft")
    assert read_terrain([stated]).height_m(lat, lon) == pytest.approx(304.8)
    with pytest.raises(InputError, match="does not say whether its heights"):
        read_terrain([write_raster(tmp_path / "b.tif", values, "EPSG:2227", grid)])


def cut_off(path):
    path.write_bytes(path.read_bytes()[:-2000])


GROUND = np.ones((99, 99), np.float32)
BAD_FILES = {
    "N47E008.hgt: the tile has 2,000 bytes": lambda path: path.write_bytes(bytes(2000)),
    "N47E008.zip: the tile has 2 bytes": lambda p: p.write_bytes(zipped({"N47E008.hgt": b"12"})),
    "N47E009.zip: is a damaged or cut-off": lambda path: path.write_bytes(
        b"PK\x03\x04 and no more"
    ),
    "alps.hgt: a tile's name must give": lambda path: path.write_bytes(render_tile(SLOPE)),
    "a.tif: has no coordinate system": lambda path: write_raster(path, GROUND, crs=None),
    "a.tif: is a picture": lambda path: write_raster(path, np.ones((3, 9, 9), np.uint8)),
    "a.tif: is a damaged or cut-off": lambda path: cut_off(write_raster(path, GROUND)),
    "a.png: is not an elevation file": lambda path: path.write_bytes(b"\x89PNG"),
    "absent.tif: cannot be read": lambda path: None,
    "empty: holds no .hgt": lambda path: path.mkdir(),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused_by_name_with_the_cause(tmp_path, message):
    path = tmp_path / message.partition(":")[0]
    BAD_FILES[message](path)
    with pytest.raises(InputError, match=message):
        read_terrain([path])


def test_a_zipped_tile_with_a_wrong_checksum_gives_no_heights(tmp_path):
    content = bytearray(zipped({"N47E008.hgt": render_tile(SLOPE)}))
    content[content.rindex(b"PK\x01\x02") + 16] ^= 1
    (tmp_path / "a.zip").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.zip: is damaged"):
        read_terrain([tmp_path]).height_m(47.99, 8.5)


def test_a_geotiff_without_rasterio_names_the_extra(tmp_path, monkeypatch):
    path = write_raster(tmp_path / "a.tif", GROUND)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"warmtour\[geotiff\]"):
        read_terrain([path])
