"""The compiled loops for options' tables. `Device` says what each does."""

import numpy as np

from model_state.devices.cpu.lanes import WIDTH, load, spread, store, total
from model_state.devices.device import Sums
from model_state.numerics.arrays import Floats, Ints, OnDevice
from model_state.numerics.compiled import compiled

Single = np.float32


@compiled
def combine(combined: OnDevice, starts: Ints, links: Ints, weights: Floats, rows: OnDevice, constants: Floats) -> None:
    paths = rows.shape[1]
    for each in range(len(combined)):
        for path in range(0, paths, WIDTH):
            running = spread(constants[each])
            for link in range(starts[each], starts[each + 1]):
                running = running + load(rows, links[link] * paths + path) * weights[link]
            store(combined, each * paths + path, running)


@compiled
def _locate(cells: OnDevice, offsets: OnDevice, places: OnDevice, intervals: int) -> None:
    for path in range(len(places)):
        interval = np.floor(min(max(Single(0), places[path]), Single(intervals - 1)))
        cells[path], offsets[path] = np.uint32(np.int32(interval)), places[path] - interval


@compiled
def look_up(found: OnDevice, cubics: OnDevice, places: OnDevice) -> None:
    cells, offsets = np.empty(places.shape[1], np.uint32), np.empty(places.shape[1], Single)
    for entry in range(len(places)):
        _locate(cells, offsets, places[entry], cubics.shape[1])
        cubic, out = cubics[entry], found[entry]
        for path in range(len(cells)):
            cell, x = cells[path], offsets[path]
            out[path] = cubic[cell, 0] + x * (cubic[cell, 1] + x * (cubic[cell, 2] + x * cubic[cell, 3]))


@compiled
def pull_back(
    by_cubics: Floats,
    by_places: Floats,
    by_scale: Floats,
    cubics: OnDevice,
    places: OnDevice,
    scale: OnDevice,
    seeds: OnDevice,
    target: Ints,
    in_places: Sums,
    in_scale: Sums,
    rows: OnDevice,
) -> None:
    """For three seeds."""
    paths, intervals = places.shape[1], cubics.shape[1]
    cells, offsets = np.empty(paths, np.uint32), np.empty(paths, Single)
    weights, slopes, values = np.empty((3, paths), Single), np.empty(paths, Single), np.empty(paths, Single)
    bins = np.empty((intervals, 12), Single)
    for entry in range(len(places)):
        _locate(cells, offsets, places[entry], intervals)
        for seed in range(3):
            for path in range(0, paths, WIDTH):
                seeded = load(seeds, (seed * seeds.shape[1] + target[entry]) * paths + path)
                store(weights, seed * paths + path, seeded * load(scale, entry * paths + path))
        bins[:] = 0
        for path in range(paths):
            cell, x = cells[path], offsets[path]
            for seed in range(3):
                weight = weights[seed, path]
                bins[cell, 4 * seed] += weight
                bins[cell, 4 * seed + 1] += weight * x
                bins[cell, 4 * seed + 2] += weight * (x * x)
                bins[cell, 4 * seed + 3] += weight * (x * x * x)
        for cell in range(intervals):
            for place in range(12):
                by_cubics[place // 4, entry, cell, place % 4] = bins[cell, place] / paths

        if len(in_places.rows) + len(in_scale.rows):
            cubic = cubics[entry]
            for path in range(paths):
                cell, x = cells[path], offsets[path]
                values[path] = cubic[cell, 0] + x * (cubic[cell, 1] + x * (cubic[cell, 2] + x * cubic[cell, 3]))
                slopes[path] = cubic[cell, 1] + x * (Single(2) * cubic[cell, 2] + Single(3) * x * cubic[cell, 3])
            _means(by_places, in_places, entry, weights, slopes, rows)
            _means(by_scale, in_scale, entry, weights, values, rows)


@compiled
def _means(means: Floats, sums: Sums, entry: int, weights: OnDevice, factor: OnDevice, rows: OnDevice) -> None:
    paths = len(factor)
    for link in range(sums.starts[entry], sums.starts[entry + 1]):
        a = b = c = spread(0.0)
        for path in range(0, paths, WIDTH):
            x = load(factor, path) * load(rows, sums.rows[link] * paths + path)
            a, b, c = (
                a + x * load(weights, path),
                b + x * load(weights, paths + path),
                c + x * load(weights, 2 * paths + path),
            )
        means[0, link], means[1, link], means[2, link] = total(a) / paths, total(b) / paths, total(c) / paths
