"""What the estimates learn from routes that were evaluated exactly."""

import numpy as np
import pytest

from planner.routing.instance.leg_matrix import LegMatrix, Measured

ONE = Measured(np.array([0, 1, 2, 0]), at=[0, 2], totals=[12.0, 36.0])
OTHER = Measured(np.array([0, 3, 4]), at=[1], totals=[18.0])


def guessed(matrix, *nodes):
    return matrix.scale * matrix.values[nodes[:-1], nodes[1:]].sum()


def test_an_evaluated_route_keeps_its_exact_total_whatever_is_learnt_later():
    matrix = LegMatrix(np.full((5, 5), 10.0))
    matrix.learn([ONE])
    matrix.learn([OTHER])
    matrix.guess(discount=0.1, margin=0.0)
    assert guessed(matrix, 0, 1) == pytest.approx(12)
    assert guessed(matrix, 0, 1, 2, 0) == pytest.approx(36)
    assert guessed(matrix, 0, 3, 4) == pytest.approx(18)


def test_other_legs_are_scaled_as_the_latest_routes_were():
    matrix = LegMatrix(np.full((5, 5), 10.0))
    matrix.learn([ONE])
    assert guessed(matrix, 4, 3) == pytest.approx(12)
    matrix.guess(discount=0.0, margin=0.5)
    assert (guessed(matrix, 4, 3), guessed(matrix, 0, 1)) == pytest.approx((18, 18))
