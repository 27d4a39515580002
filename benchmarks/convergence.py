"""How an engine's Monte Carlo error falls as its time grows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.agreement import InvalidRunError


class Point(NamedTuple):
    paths: int
    seconds: float
    error: float


def relative_error(profiles: Sequence[Sequence[float]]) -> float:
    """The root-mean-square error of one seed's profile, about the mean over seeds, as a share of that mean's size."""
    return float(np.sqrt(np.var(profiles, axis=0, ddof=1).sum()) / np.linalg.norm(np.mean(profiles, axis=0)))


def gap_of_means(ours: Sequence[Sequence[float]], theirs: Sequence[Sequence[float]]) -> float:
    """In the measure of `relative_error`."""
    our_mean, their_mean = np.mean(ours, axis=0), np.mean(theirs, axis=0)
    return float(np.linalg.norm(our_mean - their_mean) / np.linalg.norm(their_mean))


def point_at(error: float, points: Sequence[Point]) -> Point:
    """Error is fitted as a power of the paths. Time is linear in them, between the nearest two points."""
    paths, seconds, errors = np.array(sorted(points)).T
    slope, level = np.polyfit(np.log(paths), np.log(errors), 1) if errors.min() > 0 else (0, 0)
    if not slope < 0:
        raise InvalidRunError("the error does not fall as paths are added")
    needed = float(np.exp((np.log(error) - level) / slope))
    above = int(np.clip(np.searchsorted(paths, needed), 1, len(paths) - 1))
    each_path = (seconds[above] - seconds[above - 1]) / (paths[above] - paths[above - 1])
    return Point(round(needed), float(seconds[above] + each_path * (needed - paths[above])), error)
