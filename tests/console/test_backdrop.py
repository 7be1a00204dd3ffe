"""MBTiles, shaded relief and the height profile."""

import io
import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from planner.config import TerrainSettings
from planner.console.profile import route_profile
from planner.console.relief import ReliefTiles
from planner.console.tiles import TileFile
from planner.costs.geometry.terrain import Terrain
from planner.errors import InputError
from tests.console.rig import place, running_console
from tests.console.stage import status, stop, zone

# Home's tile at zoom 14, by OpenStreetMap's formula. MBTiles counts rows from the south.
HOME_TILE, HOME_ROW = (14, 8580, 5736), 2**14 - 1 - 5736


def picture(colour, kind="PNG"):
    Image.new("RGB", (256, 256), colour).save(file := io.BytesIO(), kind)
    return file.getvalue()


def mbtiles(path, tiles, attribution=""):
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("CREATE TABLE metadata (name, value)")
        file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        file.execute("INSERT INTO metadata VALUES ('attribution', ?)", [attribution])
        file.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    return path


def slope(west_m, east_m):
    """Ground from 1 km west of home to 1 km east of it."""
    posts = [np.linspace(west_m, east_m, 101)] * 101
    return Terrain.from_array(posts, *place(-1000, -1000), *place(1000, 1000))


def test_the_page_shows_a_tile_file_over_relief_and_a_profile_offline(sit, stage, tmp_path):
    near = [(14, 8580 + x, HOME_ROW + y, picture("red", "JPEG")) for x in (0, 1) for y in (0, 1)]
    credit = '<a href="http://localhost/">&copy; Our survey</a> &lt;b&gt;'
    tiles = mbtiles(tmp_path / "my map #1.mbtiles", [*near, (16, 0, 0, picture("blue"))], credit)
    np.full((1201, 1201), 500, ">i2").tofile(tmp_path / "N47E008.hgt")
    (tmp_path / "token").write_text("a-token-of-some-length")
    options = ("--tiles", tiles, "--terrain", tmp_path, "--token-file", tmp_path / "token")
    stage.show(status(zones=[zone("<b>crane</b>", (200, 150), 30, floor_m=60)]))
    with running_console(*stage.endpoints, *options) as address, sit(address) as seat:
        seat.sees("#credit", "© Our survey <b>")
        seat.sees("#banner", "Route confirmed")
        # Red at 70%, over level relief at 70%, over the paper.
        seat.sees_colour((100, 150), (244, 67, 64))
        seat.press("Height profile")
        seat.sees("#profile p", "1.1 km, up to 30 m above home. In, over or under: <b>crane</b>.")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.write_text("a picture " * 99), "cannot be read as MBTiles"),
        (lambda path: mbtiles(path, []), "holds no tiles"),
        (lambda path: mbtiles(path, [(3, 0, 0, b"\x1f\x8b\x08")]), "vector tiles"),
    ],
)
def test_a_bad_tile_file_is_refused_with_its_cause(tmp_path, make, cause):
    make(tmp_path / "map.mbtiles")
    with pytest.raises(InputError, match=cause):
        TileFile(tmp_path / "map.mbtiles")


def test_relief_is_lit_from_the_west_and_clear_where_the_ground_is_unknown():
    def pixels(terrain):
        return np.array(Image.open(io.BytesIO(ReliefTiles(terrain).tile(*HOME_TILE))))

    facing_west, facing_east = pixels(slope(0, 900)), pixels(slope(900, 0))
    known = facing_west[..., 3] == 255
    assert known[5, 230] and not known[250, 5]
    assert facing_west[known, 1].mean() > facing_east[known, 1].mean() + 30
    assert ReliefTiles(slope(0, 900)).tile(14, 0, 0) is None


def test_the_profile_has_the_ground_the_stops_and_each_zone_at_its_height():
    mast = zone("mast", (0, 400), 50, floor_m=10, ceiling_m=1200, ceiling_above="sea")
    state = status([stop("far", (0, 800), alt=120)], zones=[mast, zone("aside", (500, 0), 50)])
    (vehicle,) = state.vehicles
    profile = route_profile(state, vehicle, vehicle.held, slope(900, 1100), TerrainSettings())
    assert profile.stops == [("far", pytest.approx(800, abs=2), 120)]
    assert profile.path[-1] == pytest.approx((1600, 30), abs=4) and profile.clearance_m == 20
    east_m = 800 - abs(800 - np.array(profile.edges_m[:-1]))
    assert profile.ground_m == pytest.approx(east_m / 10, abs=1)
    (crossed,) = profile.zones
    columns, floors_m, ceilings_m = map(np.array, zip(*crossed.columns, strict=True))
    assert (east_m[columns].min(), east_m[columns].max()) == pytest.approx((350, 450), abs=6)
    assert floors_m == pytest.approx(east_m[columns] / 10 + 10, abs=1)
    assert ceilings_m == pytest.approx(200, abs=1)
    assert not route_profile(status([]), vehicle, vehicle.held, None, None).stops
    unknown = route_profile(state, vehicle, vehicle.held, None, None)
    assert all(map(math.isnan, (*unknown.ground_m, *unknown.zones[0].columns[0][1:])))
