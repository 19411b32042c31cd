"""Array types, and helpers for ragged arrays.

A ragged array is stored flat, beside a `start` array: row i is `flat[start[i]:start[i + 1]]`.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

NO_TRIP = -1  # in an array of trips' numbers

_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def ints(values: ArrayLike) -> Ints:
    return frozen(np.array(values, dtype=np.int64, order="C"))


def floats(values: ArrayLike) -> Floats:
    return frozen(np.array(values, dtype=np.float64, order="C"))


def starts(sizes: ArrayLike) -> Ints:
    """The `start` array of rows with these sizes."""
    return frozen(np.concatenate(([0], np.cumsum(sizes, dtype=np.int64))))


def row_of(start: Ints) -> Ints:
    """For each item of a ragged array, its row."""
    return frozen(np.repeat(np.arange(len(start) - 1, dtype=np.int64), np.diff(start)))


def place_in_row(start: Ints) -> Ints:
    """For each item of a ragged array, its position in its row."""
    return frozen(np.arange(start[-1], dtype=np.int64) - np.repeat(start[:-1], np.diff(start)))


def take_rows(start: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Select rows of a ragged array: their new `start`, and the flat positions of their items."""
    sizes = start[rows + 1] - start[rows]
    new_start = starts(sizes)
    return new_start, frozen(np.repeat(start[rows], sizes) + place_in_row(new_start))


def group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Sort items into rows 0 to `count` - 1 by key: the rows' `start`, and the items in that order."""
    return starts(np.bincount(keys, minlength=count)), ints(np.argsort(keys, kind="stable"))


def ranked(keys: ArrayLike) -> Ints:
    """Each one's place in their order."""
    order = np.argsort(keys, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return ints(rank)


def sum_by(keys: Ints, values: ArrayLike, count: int) -> Floats:
    """The sum of the values for each key from 0 to `count` - 1."""
    return np.bincount(keys, np.asarray(values), minlength=count).astype(np.float64, copy=False)
