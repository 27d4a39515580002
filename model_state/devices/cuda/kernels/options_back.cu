// The way back, from seeds on the paths to the market. Entries are valued again, which is cheaper than keeping them.

// A thread for each (decision, path). `by_gains` is [decision, seed, path]. Only the few on the ramp have work.
KERNEL option_by_gains(float* by_gains, const float* gains, const float* splines, Int width, const Job* jobs,
                       Int job_count, const Seeds* seeds_of_rows, Int paths) {
    const Int number = blockIdx.x, path = own_path();
    if (path >= paths) return;
    const Job& job = job_with(jobs, job_count, &Job::first_decision, number);
    const Position& held = *job.held;
    const Seeds& seeds = seeds_of_rows[job.row];
    const OnPath on = {job, splines, gains, width, paths, path};
    const Int decision = number - job.first_decision, group = held.group_of_decision[decision];
    float found[SEEDS] = {};
    for (Int turn = 0; turn < held.turns; ++turn) {
        const float urge = on.urge(decision, turn);
        if (fabsf(urge) >= 1) continue;
        const Int* steps = held.runs + group * (held.turns + 2) + turn + 1;
        for (Int step = steps[0]; step < steps[1]; ++step) {
            const Int entry = held.order[step], gate = held.gate[entry], date = held.target[entry];
            if (date >= seeds.dates || llabs(gate) <= decision - held.first_decision[group]) continue;
            const float by_gain = (gate < 0 ? -0.75f : 0.75f) * (urge * urge - 1) * on.waiting(entry, decision);
            const float change = by_gain * on.value(entry);
            for (int seed = 0; seed < SEEDS; ++seed) found[seed] += change * seeds(seed, date, paths, path);
        }
    }
    for (int seed = 0; seed < SEEDS; ++seed) by_gains[(number * SEEDS + seed) * paths + path] = found[seed];
}

// One block's room for one entry, and the steps that take it from the paths to the market.
struct WayBack {
    static constexpr int ROWS = 3 + SEEDS;
    const Job& job;
    Int entry, paths;
    float *place, *slope, *table, *weights;  // [path]; and [seed, path], with the deflator and the gate in them.
    double* means;                           // [item, seed]. The items are the two logarithms, the features, the links.

    __device__ const Int* links(int kind) const { return job.held->links(kind, entry); }
    __device__ Int link_count(int kind) const { return job.calibrated ? links(kind)[1] - links(kind)[0] : 0; }
    __device__ Int first_item(int kind) const { return 2 + job.held->features[entry] + kind * link_count(RATIO); }

    // Derivatives by the logarithms of the ratio and the deflator, and by the weights of the states in each.
    __device__ void by_logarithms() const {
        for (int kind = RATIO; kind <= DEFLATOR; ++kind) {
            const float* factor = kind == RATIO ? slope : table;
            for (Int task = warp(); task < (1 + link_count(kind)) * SEEDS; task += WARPS) {
                const Int link = task / SEEDS - 1, seed = task % SEEDS;
                const float* state =
                    link < 0 ? nullptr : job.states + job.held->link_row[links(kind)[0] + link] * paths;
                const double mean = mean_over_paths(paths, [&](Int path) {
                    return weights[seed * paths + path] * factor[path] * (state ? state[path] : 1);
                });
                if (lane() == 0) means[(link < 0 ? kind : first_item(kind) + link) * SEEDS + seed] = mean;
            }
        }
    }

    // By the spline's nodes, in `bins` [seed, node], and so by the features.
    __device__ void by_features(Bin* bins) const {
        const Position& held = *job.held;
        const Int nodes = held.nodes[entry];
        if (nodes == 1) return;
        scatter_add(bins, SEEDS * nodes, paths, [&](Adder add) {
            for (Int path = threadIdx.x; path < paths; path += THREADS) {
                const Neighbours near(place[path], nodes);
                for (int seed = 0; seed < SEEDS; ++seed)
                    for (int each = 0; each < 4; ++each)
                        add(seed * nodes + near.first + each, weights[seed * paths + path] * near.weights[each]);
            }
        });
        for (Int task = threadIdx.x; task < held.features[entry] * SEEDS; task += THREADS) {
            const float* coefficients = held.coefficients + held.first_coefficient[entry] + task / SEEDS * nodes;
            double sum = 0;
            for (Int node = 0; node < nodes; ++node)
                sum += coefficients[node] * bins[task % SEEDS * nodes + node].total;
            means[2 * SEEDS + task] = sum / paths;
        }
    }

    // By one place in the market's vector. `change` is that in the volatility to come.
    __device__ double by_market(int seed, Int at, double change) const {
        const Position& held = *job.held;
        const auto mean = [&](Int item) { return means[item * SEEDS + seed]; };
        const Int features = held.features[entry], volatility = at - held.prices;
        double sum = 0;
        for (Int feature = POWERS; feature < features; ++feature)
            if (held.moves[held.first_move[entry] + feature - POWERS] == at) sum += mean(2 + feature);
        for (int kind = RATIO; kind <= DEFLATOR; ++kind) {
            sum += mean(kind) * (volatility < 0 ? held.by_price[(entry * 2 + kind) * held.prices + at]
                                                : 2 * half_slope(job, entry, kind, volatility));
            for (Int each = 0, link = links(kind)[0]; each < link_count(kind); ++each, ++link)
                if (held.link_volatility[link] == volatility)
                    sum += mean(first_item(kind) + each) * held.link_weight[link];
        }
        if (volatility < 0) return sum;
        double by_change = 0;
        for (Int power = min(features, Int(POWERS)) - 1; power > 0; --power)
            by_change = by_change * change + power * mean(2 + power);
        return sum + by_change * half_slope(job, entry, TO_COME, volatility) / (1 + change);
    }
};

// A block for each sum in turn. `gradients` [sum, seed, `length`] and `profiles` [job, side, `dates`] start at zero.
KERNEL option_pull_back(double* gradients, Int length, double* profiles, Int dates, float* room, double* means,
                        Int items, Bin* far_bins, const float* by_gains, const float* gains, const float* splines,
                        Int width, const Job* jobs, Int job_count, const Seeds* seeds_of_rows, Int sums, Int paths) {
    constexpr int NEAR_NODES = 256;  // Most splines' bins fit in shared memory.
    __shared__ Bin near_bins[SEEDS * NEAR_NODES];
    far_bins += blockIdx.x * width * SEEDS;
    room += blockIdx.x * paths * WayBack::ROWS, means += blockIdx.x * items * SEEDS;
    for (Int number = blockIdx.x; number < sums; number += gridDim.x) {
        const Job& job = job_with(jobs, job_count, &Job::first_sum, number);
        const Position& held = *job.held;
        const Seeds& seeds = seeds_of_rows[job.row];
        const Int sum = number - job.first_sum, date = sum - held.decisions;  // A decision's date is negative.
        if (date >= seeds.dates) continue;
        const bool sided = date >= 0 && seeds.owed;
        double epe = 0, ene = 0;
        for (Int step = held.first_of_sum[sum]; step < held.first_of_sum[sum + 1]; ++step) {
            const Int entry = held.by_sum[step];
            const WayBack back = {job, entry, paths, room, room + paths, room + 2 * paths, room + 3 * paths, means};
            for (Int path = threadIdx.x; path < paths; path += THREADS) {
                const OnPath on = {job, splines, gains, width, paths, path};
                const OnPath::Point point = on.point(entry);
                const float counted = point.deflator * (date < 0 ? 1 : on.gate(entry));
                back.place[path] = point.place, back.table[path] = point.table;
                back.slope[path] = point.slope * float(held.per_step[entry]);
                for (int seed = 0; seed < SEEDS; ++seed)
                    back.weights[seed * paths + path] =
                        counted * (date < 0 ? by_gains[((job.first_decision + sum) * SEEDS + seed) * paths + path]
                                            : seeds(seed, date, paths, path));
                if (sided) (seeds.owed[date * paths + path] ? epe : ene) += counted * point.table;
            }
            __syncthreads();
            back.by_logarithms();
            back.by_features(held.nodes[entry] <= NEAR_NODES ? near_bins : far_bins);
            __syncthreads();
            const double change = splines[(job.first_entry + entry) * width + CHANGE];
            for (Int task = threadIdx.x; task < SEEDS * length; task += THREADS)
                if (task % length < held.prices + held.volatilities)
                    gradients[number * SEEDS * length + task] += back.by_market(task / length, task % length, change);
        }
        if (!sided) continue;
        epe = block_sum(epe), ene = block_sum(ene);
        double* profile = profiles + (&job - jobs) * 2 * dates + date;
        if (threadIdx.x == 0) profile[OWED * dates] = epe / paths, profile[OWING * dates] = ene / paths;
    }
}

// A block for each job: the total of its sums' gradients, each of `size` numbers.
KERNEL option_totals(double* totals, const double* gradients, Int size, const Job* jobs) {
    const Job& job = jobs[blockIdx.x];
    for (Int at = threadIdx.x; at < size; at += THREADS) {
        double total = 0;
        for (Int sum = 0; sum < job.held->decisions + job.held->dates; ++sum)
            total += gradients[(job.first_sum + sum) * size + at];
        totals[blockIdx.x * size + at] = total;
    }
}
