"""Generated hills, and a vehicle that stands on elevation files."""

from random import Random

import pytest

from planner.errors import InputError
from planner.formats.elevation import read_terrain
from sim import Setup
from sim.fly.checks import least_clearance_m
from sim.landscape import Hills, standing_on
from sim.setup import DEFAULT_HOME
from tests.sim.flights import airborne, land, mission, waypoint


def places_round(home, reach_deg):
    random = Random(0)
    return [[each + random.uniform(-reach_deg, reach_deg) for each in home] for _ in range(200)]


def test_hills_have_about_their_relief_and_leave_home_where_it_is():
    hills = Hills(1, relief_m=100, spacing_m=500)
    heights_m = [hills.elevation_m(*place) for place in places_round(DEFAULT_HOME, 0.02)]
    assert hills.elevation_m(*DEFAULT_HOME) == pytest.approx(488)
    assert 60 < max(heights_m) - min(heights_m) < 200


def test_the_grid_that_the_daemon_gets_is_the_ground_that_the_vehicle_meets():
    hills = Hills(2, relief_m=45, spacing_m=120)
    terrain = hills.terrain(reach_m=300)
    for place in places_round(DEFAULT_HOME, 0.002):
        assert terrain.height_m(*place) == pytest.approx(hills.elevation_m(*place), abs=1)


@pytest.mark.parametrize("home", [DEFAULT_HOME, (-33.999, -70.001)])
def test_written_tiles_cover_the_job_across_their_edges(home, tmp_path):
    hills = Hills(3, relief_m=100, spacing_m=2000, home=home)
    hills.write_tiles(tmp_path, [home])
    terrain = read_terrain([tmp_path])
    for place in places_round(home, 0.02):
        assert terrain.height_m(*place) == pytest.approx(hills.elevation_m(*place), abs=2)


def test_a_vehicle_needs_known_ground_at_its_home():
    terrain = Hills(1, 50, 200, home_elevation_m=1500).terrain(reach_m=100)
    assert standing_on(terrain, Setup("px4")).elevation_m == pytest.approx(1500, abs=0.5)
    with pytest.raises(InputError, match="give a --home that it covers"):
        standing_on(terrain, Setup("px4", home=(46.8, 9.8)))


def test_the_least_clearance_is_at_the_highest_ground_under_the_track():
    hills = Hills(4, relief_m=20, spacing_m=300)
    world, vehicle, _ = airborne("ardupilot", mission((400, 0)), terrain=hills.elevation_m)
    land(world, vehicle)
    below = (waypoint(north, 0) for north in range(12, 400))
    expected_m = 488 + 30 - max(hills.elevation_m(at.lat, at.lon) for at in below)
    assert least_clearance_m(vehicle, hills.terrain(500)) == pytest.approx(expected_m, abs=0.5)
