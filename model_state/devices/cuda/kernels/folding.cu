// From coefficients to loadings on the columns, and back. See `devices/folding.py`.

struct Csr {
    const Int *starts, *columns;
    const double* values;

    template <class Visit>
    __device__ void each(Int row, Visit visit) const {
        for (Int link = starts[row]; link < starts[row + 1]; ++link) visit(columns[link], values[link]);
    }
};

struct Routes {
    Csr to_slots, weights, from_slots;
    Int dates, powers, slots;
    const Int* starts;
};

// A thread for each instrument.
KERNEL prices(double* found, const Routes* routes, const double* moves, Int count) {
    const Int instrument = Int(blockIdx.x) * THREADS + threadIdx.x;
    if (instrument >= count) return;
    double logarithm = 0;
    routes->weights.each(instrument, [&](Int move, double weight) { logarithm += weight * moves[move]; });
    found[instrument] = exp(logarithm);
}

// A block for each row in turn. `room` is [block, slot].
KERNEL fold(double* worth, double* loadings, Bin* room, const Int* starts, const Int* instruments,
            const double* coefficients, const double* prices, const Routes* routes, Int rows) {
    const Int powers = routes->powers, columns = routes->starts[routes->dates];
    Bin* slots = room + blockIdx.x * routes->slots;
    for (Int row = blockIdx.x; row < rows; row += gridDim.x) {
        const Int first = starts[row] + threadIdx.x, last = starts[row + 1];
        const auto amount = [&](Int entry) { return coefficients[entry] * prices[instruments[entry]]; };
        scatter_add(slots, routes->slots, last - starts[row], [&](Adder add) {
            for (Int entry = first; entry < last; entry += THREADS) {
                const double held = amount(entry);
                routes->to_slots.each(instruments[entry], [&](Int slot, double share) { add(slot, held * share); });
            }
        });
        if (threadIdx.x < powers)  // What is unpaid on a date is unpaid on all before it.
            for (Int slot = (routes->dates - 2) * powers + threadIdx.x; slot >= 0; slot -= powers)
                slots[slot].total += slots[slot + powers].total;
        __syncthreads();

        for (Int column = threadIdx.x; column < columns; column += THREADS) {
            double loading = 0;
            routes->from_slots.each(column, [&](Int slot, double share) { loading += share * slots[slot].total; });
            loadings[row * columns + column] = loading;
        }
        double today = 0;
        for (Int entry = first; entry < last; entry += THREADS) today += amount(entry);
        today = block_sum(today);
        if (threadIdx.x == 0) worth[row] = today;
    }
}

// The first half of the way back. A block for each (seeding, seed); `found` is [seeding, seed, slot].
// `weights` are [seeding or one, seed, date] and `moments` [row or one, side, column].
KERNEL seed_slots(Bin* found, const Int* chosen, const double* weights, Int weightings, Int dates,
                  const double* moments, Int rows, Int side_count, const Int* sides, const Routes* routes) {
    const Int seeding = blockIdx.x, seed = blockIdx.y, powers = routes->powers, columns = routes->starts[routes->dates];
    const double* by_date = weights + (seeding % weightings * SEEDS + seed) * dates;
    const double* by_column = moments + (chosen[seeding] % rows * side_count + sides[seed]) * columns;
    Bin* slots = found + (seeding * SEEDS + seed) * routes->slots;
    scatter_add(slots, routes->slots, columns, [&](Adder add) {
        for (Int date = warp(); date < min(dates, routes->dates); date += WARPS)
            for (Int column = routes->starts[date] + lane(); column < routes->starts[date + 1]; column += LANES) {
                const double seeded = by_date[date] * by_column[column];
                routes->from_slots.each(column, [&](Int slot, double share) { add(slot, seeded * share); });
            }
    });
    if (threadIdx.x < powers)
        for (Int slot = powers + threadIdx.x; slot < routes->dates * powers; slot += powers)
            slots[slot].total += slots[slot - powers].total;
}

// The second half. A block for each chosen row; `gradients` and `room` are [chosen row, move, today and each seed].
KERNEL unfold(double* gradients, Bin* room, const Bin* seeded, Int seedings, const Int* chosen, const Int* starts,
              const Int* instruments, const double* coefficients, const double* prices, const Routes* routes,
              Int moves) {
    const Int place = blockIdx.x, row = chosen[place], count = moves * (1 + SEEDS);
    const Bin* slots = seeded + place % seedings * SEEDS * routes->slots;
    Bin* bins = room + place * count;
    scatter_add(bins, count, starts[row + 1] - starts[row], [&](Adder add) {
        for (Int entry = starts[row] + threadIdx.x; entry < starts[row + 1]; entry += THREADS) {
            const Int instrument = instruments[entry];
            double by_amount[1 + SEEDS] = {1};
            routes->to_slots.each(instrument, [&](Int slot, double share) {
                for (int seed = 0; seed < SEEDS; ++seed)
                    by_amount[1 + seed] += share * slots[seed * routes->slots + slot].total;
            });
            const double amount = coefficients[entry] * prices[instrument];
            routes->weights.each(instrument, [&](Int move, double weight) {
                for (int part = 0; part <= SEEDS; ++part)
                    add(move * (1 + SEEDS) + part, amount * weight * by_amount[part]);
            });
        }
    });
    for (Int bin = threadIdx.x; bin < count; bin += THREADS) gradients[place * count + bin] = bins[bin].total;
}
