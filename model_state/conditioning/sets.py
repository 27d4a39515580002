"""Each netting set's value on the paths, and from it the paths on which the bank is owed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from model_state.arrays import Floats, OnDevice
from model_state.devices.device import Device, Members
from model_state.regression.on_paths import ColumnsOnPaths

OWED, OWING = range(2)
"""The two conditioning sets: where the netting set is worth more than nothing to the bank, and the rest."""


class Holding(NamedTuple):
    """What some netting sets of a batch hold in one band."""

    on_paths: ColumnsOnPaths
    members: Members
    loadings: Floats  # [member, column]


@dataclass(frozen=True)
class ConditioningSets:
    """For a batch of netting sets, on the dates where any holds something. Each array starts [netting set, date]."""

    owed: OnDevice  # [..., path], true or false
    sometimes_owing: NDArray[np.bool]
    block_exposure: Floats  # [..., (OWED, OWING), block]: deflated
    quantile: Floats  # Of the exposure, times today's discount factor.


def condition(
    holdings: Sequence[Holding],
    options: Iterable[tuple[int, OnDevice]],
    shape: tuple[int, int],
    bank_account: OnDevice,
    quantile: float,
    device: Device,
) -> ConditioningSets:
    """`shape` counts the netting sets and the dates. `options` are places in the batch, and values [date, path]."""
    paths = bank_account.shape[1]
    values = device.zeros(*shape, paths)
    for place, value in options:
        values[place, : len(value)] += value
    for on_paths, members, loadings in holdings:
        device.accumulate(values, on_paths.rows, loadings, members)
    owed, count, blocks, quantiles = device.summarise(values, bank_account, ceil(quantile * paths) - 1)
    return ConditioningSets(owed, count < paths, blocks, quantiles)
