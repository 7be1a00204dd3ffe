import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from planner.costs.geometry import terrain as module
from planner.costs.geometry.terrain import Terrain


@pytest.mark.parametrize("most_posts", [10**7, 500])
@pytest.mark.parametrize("west", [8.0, 179.9])
def test_heights_are_bilinear_however_little_is_held_at_once(monkeypatch, most_posts, west):
    monkeypatch.setattr(module, "_MOST_POSTS", most_posts)
    monkeypatch.setattr(module, "_SPARE_POSTS", 1)
    random = np.random.default_rng(3)
    posts = random.integers(0, 900, (41, 61)).astype(float)
    posts[7, 9] = np.nan
    axes = np.linspace(47.1, 47, 41), np.linspace(west, west + 0.2, 61)
    reference = RegularGridInterpolator(axes, posts, bounds_error=False)
    terrain = Terrain.from_array(posts, 47, west, 47.1, (west + 180.2) % 360 - 180)
    lat, lon = random.uniform(46.99, 47.11, (200, 1)), random.uniform(-0.01, 0.21, 150) + west
    heights = terrain.heights_m(lat, (lon + 180) % 360 - 180)
    np.testing.assert_allclose(heights, reference((lat, lon)), atol=1e-3)


def test_no_position_has_no_height():
    terrain = Terrain.from_array([[1, 1], [1, 1]], 47, 8, 48, 9)
    assert np.isnan(terrain.height_m(np.nan, 8.5)) and terrain.heights_m([], []).shape == (0,)
