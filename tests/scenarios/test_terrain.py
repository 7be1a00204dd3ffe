"""Re-plans over two ridges. They exist only in the daemon's elevation file, and the track is judged
against them.
"""

import math

import numpy as np

from planner.formats.elevation.hgt import render_tile

CLEARANCE_M, MAX_HEIGHT_M = 15, 45
TRACKING_M = 3
# The ground of each row of posts, 93 m apart, from the first that lies well north of home.
RIDGES_M = [25, 5, 30, 10]


def lay_out_ridges(rig, drone, folder):
    """Return the ground, above home, by metres north of it."""
    lat, lon = rig.lat_lon((0, 0))
    south, west, row_m = math.floor(lat), math.floor(lon), 111_195 / 1200
    north_m = (south + np.arange(1201) / 1200 - lat) * 1200 * row_m
    ground_m = np.zeros(1201)
    ground_m[np.flatnonzero(north_m > row_m)[: len(RIDGES_M)]] = RIDGES_M
    elevation_m = round(drone.station.position.alt / 1000)
    name = f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}.hgt"
    (folder / name).write_bytes(render_tile(np.tile(elevation_m + ground_m[::-1, None], 1201)))
    rig.daemon.config = (
        f'[terrain]\npaths = ["{folder / name}"]\n'
        f"clearance_m = {CLEARANCE_M}\nmax_height_m = {MAX_HEIGHT_M}\n"
    )
    return lambda north: np.interp(north, north_m, ground_m)


def test_replans_keep_the_clearance_and_the_height_limit(rig, drone, tmp_path, record_property):
    ground_m = lay_out_ridges(rig, drone, tmp_path)
    stops = {"far": (420, 60), "urgent": (250, -110)}

    def above_the_ground(name, **fields):
        return [
            {**each, "alt": 22, "above": "ground", **fields}
            for each in rig.stops({name: stops[name]})
        ]

    rig.request("load", stops=above_the_ground("far"))
    drone.take_off(until_m=12)
    drone.fly_until("the first slope", lambda: drone.place[0] > 50)
    rig.request("add_stops", stops=above_the_ground("urgent", urgent=True))
    rig.set_zone((335, -25), radius_m=25)
    rig.fly_to_the_end()
    assert drone.track.passed(stops) == ["urgent", "far"]
    assert drone.track.distance_m((335, -25)) > 25
    heights_m = [
        fix.height_m - ground_m(fix.place[0]) for fix in drone.track.away_from([(0, 0)], 12)
    ]
    record_property("heights", f"{min(heights_m):.1f} to {max(heights_m):.1f} m above the ground")
    assert CLEARANCE_M - TRACKING_M < min(heights_m) < max(heights_m) < MAX_HEIGHT_M + TRACKING_M
    assert drone.track.ends_at_home
