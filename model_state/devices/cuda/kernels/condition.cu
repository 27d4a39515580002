// Values, conditioning sets, quantiles and moments in one kernel. See `Device.condition`.

// What a batch of netting sets holds in one band.
struct Band {
    const Int *member, *life;  // [netting set]. The life is zero if it holds nothing here.
    const float* data;         // [column, path]
    const Int* starts;         // [date + 1]
    const double *means, *loadings;
    double* moments;  // [member, side, column]
    Int columns;
};

// A block for each (netting set, date) in turn. The values never leave `room` [block, path], which stays in the cache.
// `found` is [netting set, date, field]: the count, the quantile, the profile's two sides, then [side, run of paths].
KERNEL condition(bool* owed_sets, double* found, float* room, const Band* bands, Int band_count, const float* options,
                 const Int* holder, Int option_dates, const float* scale, Int sets, Int dates, Int paths, Int rank) {
    constexpr int COUNT = 0, QUANTILE = 1, PROFILE = 2, RUNS = 4, FIELDS = RUNS + 2 * WARPS;
    float* values = room + blockIdx.x * paths;
    for (Int task = blockIdx.x; task < sets * dates; task += gridDim.x) {
        const Int set = task % sets, date = task / sets;  // Blocks that run together read the same columns.
        bool* owed = owed_sets + (set * dates + date) * paths;
        double* fields = found + (set * dates + date) * FIELDS;
        const bool has_options = holder[set] >= 0 && date < option_dates;

        // Each warp values one of the runs of paths that give the Monte Carlo error.
        const Int run = paths / WARPS;
        double positive = 0, negative = 0, count = 0;
        for (Int path = warp() * run + lane(); path < (warp() + 1) * run; path += LANES) {
            float value = has_options ? options[(holder[set] * option_dates + date) * paths + path] : 0;
            for (const Band* band = bands; band < bands + band_count; ++band)
                if (date < band->life[set])
                    value += loaded(band->loadings + band->member[set] * band->columns, band->data, band->starts[date],
                                    band->starts[date + 1], paths, path);
            values[path] = value, owed[path] = value > 0;
            if (value > 0) positive += value, ++count;
            else negative += value;
        }
        positive = warp_sum(positive), negative = warp_sum(negative), count = block_sum(count);
        if (lane() == 0) fields[RUNS + warp()] = positive / run, fields[RUNS + WARPS + warp()] = negative / run;

        const auto undiscounted = [&](Int path) { return values[path] * scale[date * paths + path]; };
        const float quantile = paths - count <= rank ? select_rank(paths, rank, undiscounted).value : 0;

        // Each warp averages one column at a time.
        double epe = 0, ene = 0;
        for (const Band* band = bands; band < bands + band_count; ++band) {
            if (date >= band->life[set]) continue;
            const Int member = band->member[set], columns = band->columns;
            for (Int column = band->starts[date] + warp(); column < band->starts[date + 1]; column += WARPS) {
                const float* data = band->data + column * paths;
                const double inside = mean_over_paths(paths, [&](Int path) { return owed[path] ? data[path] : 0; });
                const double outside = count < paths ? band->means[column] - inside : 0;
                const double loading = band->loadings[member * columns + column];
                epe += loading * inside, ene += loading * outside;
                if (lane() == 0) {
                    band->moments[(2 * member + OWED) * columns + column] = inside;
                    band->moments[(2 * member + OWING) * columns + column] = outside;
                }
            }
        }
        epe = sum_of_warps(epe), ene = sum_of_warps(ene);
        if (threadIdx.x == 0) {
            fields[COUNT] = count, fields[QUANTILE] = quantile;
            fields[PROFILE + OWED] = epe, fields[PROFILE + OWING] = ene;
        }
    }
}

// A block for each path. See `Device.worst`.
KERNEL worst(float* inside, const float* losses, Int shocks, Int count) {
    const float* own = losses + blockIdx.x * shocks;
    const Ranked edge = select_rank(shocks, shocks - count, [&](Int shock) { return own[shock]; });
    const float share = float(count - (shocks - edge.below - edge.ties)) / edge.ties;
    for (Int shock = threadIdx.x; shock < shocks; shock += THREADS) {
        const float loss = own[shock];  // One that is not finite gives NaN, so that the result is refused.
        inside[blockIdx.x * shocks + shock] = (loss > edge.value ? 1 : loss == edge.value ? share : 0) + 0 * loss;
    }
}
