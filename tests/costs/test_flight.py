import math
import statistics

import numpy as np
import pytest

from benchmarks.models import energy_errors, timed_runs
from planner.costs.flight.model import Waypoint, flight_model
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Wind
from tests.costs.scenes import Field

FIELD = Field()
QUAD = flight_model(Aircraft())


def point(x, y, alt=30.0, **more):
    return Waypoint(*FIELD.at(x, y), alt, **more)


def ground_speed_m_s(model, x, y):
    short, long = (model.fly([point(0, 0), point(k * x, k * y)]).totals for k in (1000, 2000))
    return 1000 / (long.duration_s - short.duration_s)


@pytest.mark.parametrize(("autopilot", "limit"), [("ardupilot", 0.03), ("px4", 0.05)])
def test_flight_time_matches_recorded_runs_that_were_not_fitted(data, autopilot, limit):
    errors = [run.error for run in timed_runs(data, autopilot) if not run.fitted]
    assert len(errors) == 2
    assert max(map(abs, errors)) < limit


@pytest.mark.parametrize(
    ("leg_m", "recorded_s"), [(4, 27.8), (7, 31.3), (9.5, 34.0), (12, 33.8), (20, 37.6), (35, 46.0)]
)
def test_an_arc_of_short_legs_takes_as_long_as_in_px4_sitl(leg_m, recorded_s):
    """Seven legs between two of 80 m, with 22.5° at each corner, as in a way round a circle."""
    lengths_m = np.array([80, 80, *[leg_m] * 7, 80, 80])
    courses = np.radians(22.5) * np.array([0, *range(9), 8])
    places = np.cumsum([0, *lengths_m * np.exp(1j * courses)])
    model = flight_model(Aircraft(speed_m_s=10), "px4")
    arrivals_s = model.fly([point(place.real, place.imag) for place in places]).arrival_s
    assert arrivals_s[-2] - arrivals_s[1] == pytest.approx(recorded_s, rel=0.07)


def test_energy_matches_matrice_flights_that_were_not_fitted(data):
    errors = energy_errors(data, fitted=False)
    assert len(errors) > 90
    assert statistics.median(map(abs, errors)) < 0.07


def test_a_multirotor_in_wind_makes_the_speeds_recorded_in_sitl():
    model = flight_model(Aircraft(), "ardupilot", Wind(270, 6))
    assert ground_speed_m_s(model, -1, 0) == pytest.approx(4.3, abs=0.05)
    assert ground_speed_m_s(model, 1, 0) == pytest.approx(10, abs=0.05)


def test_a_wing_follows_the_wind_triangle():
    model = flight_model(Aircraft(kind="fixed-wing", speed_m_s=20), None, Wind(0, 12))
    speeds_m_s = [ground_speed_m_s(model, *course) for course in [(0, 1), (0, -1), (1, 0)]]
    assert speeds_m_s == pytest.approx([8, 32, 16], abs=0.01)


def test_totals_are_infinite_from_the_leg_that_the_wind_forbids():
    model = flight_model(Aircraft(), None, Wind(270, 12))
    track = model.fly([point(0, 0), point(500, 0), point(0, 0), point(100, 0)])
    assert np.isinf(track.energy_wh).tolist() == [False, False, True, True]
    assert track.totals.distance_m == pytest.approx(1100)


def test_a_hold_costs_its_time_its_power_and_a_full_stop():
    through = QUAD.fly([point(0, 0), point(300, 0), point(600, 0)])
    held = QUAD.fly([point(0, 0), point(300, 0, hold_s=60), point(600, 0)])
    stopping_s = 10 / 2.5 + 2.5 / 1
    assert held.departure_s[1] - held.arrival_s[1] == pytest.approx(60)
    assert held.totals.duration_s - through.totals.duration_s == pytest.approx(60 + stopping_s)
    assert held.totals.energy_wh == pytest.approx(200 * held.totals.duration_s / 3600)


def test_a_moving_start_gains_most_when_it_points_the_right_way():
    path = [point(0, 0), point(300, 0)]
    ahead, across, at_rest = (
        QUAD.fly(path, *start).totals.duration_s for start in [(10, 90), (10, 0), (0, 90)]
    )
    assert ahead < across < at_rest
    assert at_rest - ahead == pytest.approx(6.5 / 2)


def test_a_steep_leg_takes_as_long_as_its_climb_and_draws_more():
    up = QUAD.fly([point(0, 0, 20), point(50, 0, 120)]).totals
    down = QUAD.fly([point(0, 0, 120), point(50, 0, 20)]).totals
    assert (up.duration_s, down.duration_s) == pytest.approx((100 / 2.5 + 2.5, 100 / 1.5 + 1.5))
    assert up.energy_wh == pytest.approx((200 * up.duration_s + 50 * 40) / 3600)


def test_a_commanded_speed_is_capped_by_a_configured_airspeed_only():
    path = [point(0, 0), point(30_000, 0, speed_m_s=20)]
    capped = flight_model(Aircraft(max_airspeed_m_s=15)).fly(path).totals
    free = QUAD.fly(path).totals
    assert (capped.duration_s, free.duration_s) == pytest.approx((2000, 1500), rel=0.01)
    assert free.energy_wh == pytest.approx((200 + 16 * 7) * free.duration_s / 3600)


def test_a_return_climbs_to_its_altitude_and_lands_slowly():
    model = flight_model(Aircraft(return_alt_m=40))
    last = point(200, 0, 20)
    way_home = model.return_path(last, point(0, 0))
    assert [(p.alt, p.ground) for p in way_home] == [(40, False), (40, False), (0, True)]
    assert np.diff(model.fly([last, *way_home]).arrival_s)[-1] == pytest.approx(
        30 / 1.5 + 10 / 0.5 + 7
    )
    assert [p.alt for p in model.return_path(point(200, 0, 70), point(0, 0))] == [70, 0]


def test_a_vtol_pays_hover_power_to_take_off_and_land():
    model = flight_model(Aircraft(kind="vtol", hover_w=1200, cruise_w=200, climb_w=0))
    ground = point(0, 0, 0, ground=True)
    hop = model.fly([ground, point(0, 0, 60), ground]).totals
    assert hop.energy_wh == pytest.approx(1200 * hop.duration_s / 3600, rel=0.03)


def test_a_wing_loses_half_a_circle_in_turning_back():
    model = flight_model(Aircraft(kind="fixed-wing", speed_m_s=20, bank_deg=45))
    there_and_back = model.fly([point(0, 0), point(1000, 0), point(0, 0)]).totals
    assert there_and_back.duration_s == pytest.approx(100 + math.pi * 20 / 9.81, abs=0.01)


def test_a_path_that_goes_nowhere_costs_only_its_holds():
    assert QUAD.fly([point(0, 0)]).totals.duration_s == 0
    assert QUAD.fly([point(0, 0), point(0, 0, hold_s=9)], 5, 90).totals.duration_s == 9
