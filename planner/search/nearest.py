"""Finds each point's nearest points with a k-d tree (Bentley, 1975), in n log n time."""

from typing import NamedTuple

import numpy as np

from planner.search.jit import inlined, lean_kernel
from planner.search.pool import run_on_threads

_LEAF_SIZE = 12
EVERYWHERE = (0.0, 0.0)
QUADRANTS = ((1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0))


class PointTree(NamedTuple):
    """Cell 1 holds every point, and cell c is halved into cells 2c and 2c + 1."""

    points: np.ndarray  # (n, 2), in the order of the leaves
    numbers: np.ndarray  # each of those points' row in the caller's array
    spans: np.ndarray  # (cells, 2): the rows of `points` that each cell holds
    boxes: np.ndarray  # (cells, 4): the least x and y, then the greatest


def build_tree(points: np.ndarray) -> PointTree:
    """Each cell is halved across its longer side. Only the first two coordinates count."""
    cells = 2 << ((len(points) - 1) // _LEAF_SIZE).bit_length()
    plane = np.array(points[:, :2], np.float64, order="C")
    spans, boxes = np.zeros((cells, 2), np.int64), np.zeros((cells, 4))
    tree = PointTree(plane, np.arange(len(points)), spans, boxes)
    _split_cells(tree)
    return tree


def nearest_points(
    tree: PointTree, count: int, threads: int = 1, quadrant: tuple[float, float] = EVERYWHERE
) -> np.ndarray:
    """For each point, `count` others, nearest first. Its own number pads a short list.

    `quadrant` has the signs that the steps in x and y to those others must have.
    """
    size = len(tree.points)
    near = np.repeat(np.arange(size, dtype=np.uint32)[:, None], count, axis=1)

    def work(thread: int) -> None:
        first, last = size * thread // threads, size * (thread + 1) // threads
        _fill_lists(tree, near, first, last, quadrant, np.empty(count), np.empty(64, np.int64))

    if count:
        run_on_threads(work, threads)
    return near


@lean_kernel
def _split_cells(tree: PointTree) -> None:
    points, _, spans, boxes = tree
    spans[1, 1] = len(points)
    for cell in range(1, len(spans)):
        first, last = spans[cell, 0], spans[cell, 1]
        for axis in range(2):
            low, high = np.inf, -np.inf
            for row in range(first, last):
                low, high = min(low, points[row, axis]), max(high, points[row, axis])
            boxes[cell, axis], boxes[cell, axis + 2] = low, high
        if 2 * cell < len(spans):
            middle = (first + last) // 2
            is_tall = boxes[cell, 3] - boxes[cell, 1] > boxes[cell, 2] - boxes[cell, 0]
            _partition(tree, int(is_tall), first, middle, last - 1)
            spans[2 * cell, 0], spans[2 * cell, 1] = first, middle
            spans[2 * cell + 1, 0], spans[2 * cell + 1, 1] = middle, last


@inlined
def _partition(tree: PointTree, axis: int, low: int, middle: int, high: int) -> None:
    """Hoare's selection: no row before `middle` is left with a greater coordinate than it."""
    points, numbers, _, _ = tree
    while low < high:
        pivot, left, right = points[middle, axis], low, high
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                for side in range(2):
                    points[left, side], points[right, side] = (
                        points[right, side],
                        points[left, side],
                    )
                numbers[left], numbers[right] = numbers[right], numbers[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high


@inlined
def _squared_gap(tree: PointTree, cell: int, row: int, quadrant: tuple[float, float]) -> float:
    """From a point to a cell's box, or inf if none of the box is in the quadrant."""
    total = 0.0
    for axis in range(2):
        low = tree.boxes[cell, axis] - tree.points[row, axis]
        high = tree.boxes[cell, axis + 2] - tree.points[row, axis]
        if quadrant[axis] and max(low * quadrant[axis], high * quadrant[axis]) <= 0:
            return np.inf
        total += max(low, -high, 0.0) ** 2
    return total


@lean_kernel
def _fill_lists(
    tree: PointTree,
    near: np.ndarray,
    first: int,
    last: int,
    quadrant: tuple[float, float],
    squares: np.ndarray,
    stack: np.ndarray,
) -> None:
    points, numbers, spans, _ = tree
    for row in range(first, last):
        squares[:] = np.inf
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            cell = stack[depth]
            if _squared_gap(tree, cell, row, quadrant) >= squares[-1]:
                continue
            if 2 * cell < len(spans):
                side = int(row >= spans[2 * cell, 1])  # The half nearer to the point goes on top.
                stack[depth], stack[depth + 1] = 2 * cell + 1 - side, 2 * cell + side
                depth += 2
                continue
            for other in range(spans[cell, 0], spans[cell, 1]):
                x, y = points[other, 0] - points[row, 0], points[other, 1] - points[row, 1]
                is_inside = not quadrant[0] or min(x * quadrant[0], y * quadrant[1]) > 0
                if is_inside and other != row:
                    keep_nearest(near[numbers[row]], squares, numbers[other], x * x + y * y)


@inlined
def keep_nearest(near: np.ndarray, distances: np.ndarray, other: int, distance: float) -> None:
    """Put `other` in its place in a sorted list, unless it is farther than the last."""
    place = len(near) - 1
    if distance < distances[place]:
        while place > 0 and distance < distances[place - 1]:
            near[place], distances[place] = near[place - 1], distances[place - 1]
            place -= 1
        near[place], distances[place] = other, distance
