import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.costs.geometry import geodesy
from planner.mission.model import Position
from tests.costs.scenes import GEOD, Field

SITES = st.sampled_from([(0.0, 0.0), (47.4, 8.5), (-17.0, 179.999), (80.0, -30.0), (-89.9, 10.0)])


def scatter(site, reach_m, seed):
    field, rng = Field(*site), np.random.default_rng(seed)
    return np.array([field.at(*rng.uniform(-reach_m, reach_m, 2)) for _ in range(12)]).T


@given(SITES, st.sampled_from([(100, 1e-4), (35_000, 0.02), (175_000, 3.0)]), st.integers(0, 99))
def test_matrices_agree_with_karneys_geodesics(site, case, seed):
    reach_m, error_m = case
    lat, lon = scatter(site, reach_m, seed)
    exact_m = GEOD.inv(*np.broadcast_arrays(lon[:, None], lat[:, None], lon, lat))[2]
    points = geodesy.geocentric(lat, lon)
    found_m = geodesy.surface_distance_m(points[:, :, None], points[:, None, :])
    assert found_m == pytest.approx(exact_m, abs=error_m)


@given(SITES, st.integers(0, 99))
def test_the_map_gives_back_the_points_put_on_it(site, seed):
    lat, lon = scatter(site, 1e6, seed)
    plane = geodesy.Plane(*site)
    back = plane.unproject(plane.project(lat, lon))
    assert GEOD.inv(lon, lat, back[:, 1], back[:, 0])[2].max() < 1e-6


@given(SITES, st.integers(0, 99))
def test_a_straight_line_on_the_map_follows_the_geodesic(site, seed):
    lat, lon = scatter(site, 50_000, seed)[:, :2]
    plane = geodesy.Plane(*site)
    middle = Position(*plane.unproject(plane.project(lat, lon).mean(axis=0))[0])
    assert geodesy.distance_to_segment_m(middle, *map(Position, lat, lon)) < 0.02


def test_a_leg_across_the_180th_meridian_is_short_and_eastward():
    west, east = Position(0, 179.999), Position(0, -179.999)
    assert geodesy.distance_m(west, east) == pytest.approx(0.002 * 111_319.49)
    assert (geodesy.bearing_deg(west, east), geodesy.bearing_deg(east, west)) == (90, 270)
    assert geodesy.offset(Position(0, 179.999, 30), 90, 222.639).lon == pytest.approx(-179.999)


@pytest.mark.parametrize(("x", "y", "expected_m"), [(50, 30, 30), (-30, 40, 50), (103, -4, 5)])
def test_the_distance_to_a_leg_is_to_its_nearest_part(x, y, expected_m):
    field = Field(80, 180)
    found_m = geodesy.distance_to_segment_m(
        field.place(x, y), field.place(0, 0), field.place(100, 0)
    )
    assert found_m == pytest.approx(expected_m, abs=1e-3)


def test_geodesy_and_the_flight_model_load_without_shapely():
    code = "import sys, planner.costs.flight.model; sys.exit('shapely' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
