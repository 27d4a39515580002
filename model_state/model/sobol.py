"""Scrambled Sobol numbers: those of `scipy.stats.qmc.Sobol`, but only in the dimensions that are asked for.

SciPy scrambles every bit of every dimension, and `scipy.stats` takes longer to import than a small book to value.
"""

from functools import cache
from importlib.resources import files
from zipfile import ZipFile

import numpy as np

from model_state.numerics.arrays import Floats, Ints
from model_state.numerics.compiled import compiled

_BITS = 30
_TABLE = files("scipy") / "stats" / "_sobol_direction_numbers.npz"


def uniforms(dimensions: int, wanted: range, paths: int, generator: np.random.Generator) -> Floats:
    """[wanted dimension, path] of a sequence with `dimensions`, scrambled by a random linear matrix and shift."""
    if not _TABLE.is_file():  # It is not part of SciPy's interface, and a later version may move it.
        from scipy.stats import qmc

        points = qmc.Sobol(dimensions, bits=_BITS, rng=generator).random_base2((paths - 1).bit_length())
        return np.asarray(points[:paths, wanted].T + 0.5 / 2**_BITS)
    source, taken = generator.spawn(1)[0].bit_generator, slice(wanted.start, wanted.stop, wanted.step)
    assert isinstance(source, np.random.PCG64)
    shifts = _coins(source, dimensions * _BITS).reshape(-1, _BITS)[taken] @ (1 << np.arange(_BITS))
    source.advance(wanted.start * _BITS**2 // 2)
    matrices = _coins(source, (wanted.stop - wanted.start) * _BITS**2).reshape(-1, _BITS, _BITS)[:: wanted.step]
    polynomials, initial = _joe_and_kuo(dimensions, (paths - 1).bit_length())
    directions = _directions(polynomials[taken].copy(), initial[taken].copy())
    return _points(directions, matrices.copy(), shifts, paths)


def _coins(source: np.random.PCG64, count: int) -> Ints:
    """As `Generator.integers(2)` tosses them: the top bit of each 32."""
    return source.random_raw(count // 2).view(np.uint32) >> 31


@cache
def _joe_and_kuo(dimensions: int, columns: int) -> tuple[Ints, Ints]:
    """SciPy's table: each dimension's primitive polynomial, and [dimension, column] its initial direction numbers."""
    with _TABLE.open("rb") as file, ZipFile(file) as archive:
        polynomials, table = np.load(archive.open("poly.npy")), archive.open("vinit.npy")
        np.lib.format.read_magic(table)
        (rows, stored), by_column, dtype = np.lib.format.read_array_header_1_0(table)
        numbers, columns = np.zeros((dimensions, columns), np.int64), min(columns, stored)
        if by_column:  # The later columns need not be inflated.
            for column in range(columns):
                numbers[:, column] = np.frombuffer(table.read(rows * dtype.itemsize), dtype)[:dimensions]
        else:
            numbers[:, :columns] = np.load(archive.open("vinit.npy"))[:dimensions, :columns]
    return polynomials, numbers


@compiled
def _directions(polynomials: Ints, numbers: Ints) -> Ints:
    """Completes the initial `numbers` by each polynomial's recurrence."""
    for dimension in range(len(numbers)):
        polynomial, own, degree = polynomials[dimension], numbers[dimension], 0
        while polynomial >> (degree + 1):
            degree += 1
        for column in range(degree, len(own)):
            number = own[column - degree] if degree else 1
            for lag in range(1, degree + 1):
                if (polynomial >> (degree - lag)) & 1:
                    number ^= own[column - lag] << lag
            own[column] = number
    return numbers


@compiled
def _points(directions: Ints, matrices: Ints, shifts: Ints, paths: int) -> Floats:
    """In Gray-code order. A matrix is read as lower triangular, with ones on its diagonal."""
    points, whole = np.empty((len(directions), paths)), np.empty(paths, np.int64)
    for dimension in range(len(directions)):
        whole[0] = shifts[dimension]
        for column in range(directions.shape[1]):
            scrambled = 0
            for digit in range(column + 1):  # From the binary point.
                if (directions[dimension, column] >> (column - digit)) & 1:
                    for row in range(digit, _BITS):
                        scrambled ^= int(row == digit or matrices[dimension, row, digit] == 1) << (_BITS - 1 - row)
            done = 1 << column
            for path in range(done, min(2 * done, paths)):
                whole[path] = whole[2 * done - 1 - path] ^ scrambled
        for path in range(paths):
            points[dimension, path] = (whole[path] + 0.5) / 2**_BITS  # Never exactly zero.
    return points
