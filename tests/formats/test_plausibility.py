import pytest

from tests.formats.samples import (
    csv_text,
    read,
)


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
