"""Each netting set's value on the paths, and from it the paths on which the bank is owed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from model_state.arrays import Device, Floats, Ints, OnDevice
from model_state.regression.columns import DATES_A_TILE
from model_state.regression.on_paths import ColumnsOnPaths

OWED, OWING = range(2)
"""The two conditioning sets: where the netting set is worth more than nothing to the bank, and the rest."""

BLOCKS = 16
"""Runs of consecutive paths, whose spread gives the Monte Carlo error."""


class Holding(NamedTuple):
    """What some netting sets of a batch hold in one band."""

    on_paths: ColumnsOnPaths
    members: Ints  # Their places in the batch.
    loadings: Floats  # [column, member]
    dates: Ints  # [member]: on how many dates it holds anything


@dataclass(frozen=True)
class ConditioningSets:
    """For a batch of netting sets, on the dates where any holds something."""

    owed: OnDevice  # [netting set, date, path], true or false
    block_exposure: Floats  # [netting set, (OWED, OWING), date, block]: deflated
    quantile: Floats  # [netting set, date]: of the value, times today's discount factor


def condition(
    holdings: Sequence[Holding], batch: int, bank_account: OnDevice, quantile: float, device: Device
) -> ConditioningSets:
    xp, (all_dates, paths) = device.xp, bank_account.shape
    tiles = ceil(max((holding.dates.max() for holding in holdings), default=0) / DATES_A_TILE)
    dates = min(tiles * DATES_A_TILE, all_dates)
    owed = xp.zeros((batch, dates, paths), dtype=bool)
    blocks, quantiles = xp.zeros((2, dates, batch, BLOCKS)), xp.zeros((dates, batch))
    block = np.arange(paths) * BLOCKS // paths
    block_mean = device.upload((block[:, None] == np.arange(BLOCKS)) / np.bincount(block))
    rank = ceil(quantile * paths) - 1

    for number in range(tiles):
        these = slice(number * DATES_A_TILE, min((number + 1) * DATES_A_TILE, dates))
        value = _value(holdings, number, (these.stop - these.start, batch, paths), device)  # [date, netting set, path]
        owed[:, these] = (value > 0).transpose(1, 0, 2)
        blocks[OWED, these] = xp.maximum(value, 0) @ block_mean
        blocks[OWING, these] = value @ block_mean - blocks[OWED, these]
        value *= bank_account[these, None]
        value.partition(rank, axis=-1)
        quantiles[these] = value[..., rank]
    return ConditioningSets(owed, device.download(blocks).transpose(2, 0, 1, 3), device.download(quantiles).T)


def _value(holdings: Sequence[Holding], number: int, shape: tuple[int, int, int], device: Device) -> OnDevice:
    """The deflated value on one tile's dates."""
    value = device.xp.zeros(shape)
    for on_paths, members, loadings, dates in holdings:
        if dates.max() > number * DATES_A_TILE:
            tile = on_paths.columns.tiles[number]
            part = device.upload(tile.of(loadings)).transpose(0, 2, 1) @ on_paths.values(tile)
            value[: len(part), slice(None) if len(members) == shape[1] else device.upload(members)] += part
    return value
