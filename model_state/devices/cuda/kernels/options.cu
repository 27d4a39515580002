// A whole batch of options, from the market to the paths. `TableOnPaths` and `Exercise` say the same plainly.

constexpr int RATIO = 0, DEFLATOR = 1, TO_COME = 2;
constexpr int POWERS = 5;  // An entry's first features are the powers of the change in the volatility to come.

// A position's tables, which stay on the device. Most fields are those of `packed.Layout`.
// An entry adds to one sum: the sums are the gains of all the position's decisions, then its dates.
struct Position {
    const Int *target, *gate, *nodes, *features, *first_move, *first_coefficient, *moves;
    const Int *first_link, *link_row, *link_volatility, *runs, *order;
    const double *lowest, *per_step, *by_price, *forms, *link_weight, *anchor;
    const Int *first_of_sum, *by_sum;  // The entries of each sum.
    const Int *group_of_entry, *group_of_decision, *first_decision;  // A group is one holder's choice.
    const float* coefficients;
    Int entries, decisions, dates, turns, prices, volatilities;

    // Where the entry's links in its RATIO or DEFLATOR begin, and then end.
    __device__ const Int* links(int kind, Int entry) const { return first_link + kind * (entries + 1) + entry; }
};

struct Seeds {
    const bool* owed;       // With `weights` [seed, side, date], or else null,
    const double* weights;
    const float* on_paths;  // and these are [seed, date, path].
    Int dates, weighted_dates;

    __device__ float operator()(int seed, Int date, Int paths, Int path) const {
        if (!owed) return on_paths[(seed * dates + date) * paths + path];
        return weights[(2 * seed + (owed[date * paths + path] ? OWED : OWING)) * weighted_dates + date];
    }
};

// A position on one market.
struct Job {
    const Position* held;
    const double* vector;
    const float *states, *ramps;
    Int calibrated, row;
    Int first_entry, first_decision, first_sum;  // Among those of the batch.
};

// The job that has the batch's `number`-th entry, decision or sum.
__device__ inline const Job& job_with(const Job* jobs, Int count, Int Job::*first, Int number) {
    Int low = 0, high = count - 1;
    while (low < high) {
        const Int middle = (low + high + 1) / 2;
        if (jobs[middle].*first <= number) low = middle;
        else high = middle - 1;
    }
    return jobs[low];
}

// Half the derivative of one of an entry's quadratic forms by a volatility.
__device__ inline double half_slope(const Job& job, Int entry, int form, Int volatility) {
    const Int count = job.held->volatilities;
    const double* row = job.held->forms + ((entry * 3 + form) * count + volatility) * count;
    double slope = 0;
    for (Int other = 0; other < count; ++other) slope += row[other] * job.vector[job.held->prices + other];
    return slope;
}

// An entry on the market is a row of floats: these three, with all states at zero, then its spline's nodes.
constexpr int PLACE = 0, LOG_DEFLATOR = 1, CHANGE = 2, NODES = 3;

// A warp for each entry.
KERNEL option_splines(float* splines, Int width, const Job* jobs, Int job_count, Int entries) {
    const Int number = Int(blockIdx.x) * WARPS + warp();
    if (number >= entries) return;
    const Job& job = job_with(jobs, job_count, &Job::first_entry, number);
    const Position& held = *job.held;
    const Int entry = number - job.first_entry, count = held.nodes[entry];
    const auto move = [&](Int place) { return job.vector[place] - held.anchor[place]; };

    double forms[3];
    for (int form = 0; form < 3; ++form) {
        double sum = 0;
        for (Int one = lane(); one < held.volatilities; one += LANES)
            sum += half_slope(job, entry, form, one) * job.vector[held.prices + one];
        for (Int price = lane(); form != TO_COME && price < held.prices; price += LANES)
            sum += held.by_price[(entry * 2 + form) * held.prices + price] * move(price);
        forms[form] = warp_sum(sum);
    }
    const double change = forms[TO_COME] > 1e-6 ? sqrt(forms[TO_COME]) - 1 : 0;
    float* spline = splines + number * width;
    if (lane() == 0) {
        spline[PLACE] = (forms[RATIO] - held.lowest[entry]) * held.per_step[entry] + 1;
        spline[LOG_DEFLATOR] = forms[DEFLATOR], spline[CHANGE] = change;
    }
    const float* coefficients = held.coefficients + held.first_coefficient[entry];
    for (Int node = lane(); node < count; node += LANES) {
        double sum = 0, power = 1;
        for (Int feature = 0; feature < held.features[entry]; ++feature, power *= change)
            sum += coefficients[feature * count + node] *
                   (feature < POWERS ? power : move(held.moves[held.first_move[entry] + feature - POWERS]));
        spline[NODES + node] = sum;
    }
}

// The four B-splines that reach a place. Beyond its ends a table goes on in a straight line.
struct Neighbours {
    Int first;
    float weights[4], slopes[4];

    __device__ Neighbours(float place, Int nodes) {
        const float inside = fminf(fmaxf(place, 1), nodes - 2);
        first = min(Int(inside) - 1, nodes - 4);
        const float x = inside - 1 - first, y = 1 - x;
        slopes[0] = -y * y / 2, slopes[1] = x * (1.5f * x - 2), slopes[2] = y * (2 - 1.5f * y), slopes[3] = x * x / 2;
        weights[0] = y * y * y / 6, weights[1] = 2.0f / 3 + x * x * (x / 2 - 1);
        weights[3] = x * x * x / 6, weights[2] = 2.0f / 3 + y * y * (y / 2 - 1);
        for (int each = 0; each < 4; ++each) weights[each] += (place - inside) * slopes[each];
    }
};

// The chance of waiting at one decision.
__device__ inline float waits(float urge) {
    urge = urge < -1 ? -1 : urge > 1 ? 1 : urge;
    return 0.5f - urge * (0.75f - 0.25f * urge * urge);
}

// A job on one path.
struct OnPath {
    const Job& job;
    const float *splines, *gains;  // The batch's.
    Int width, paths, path;

    struct Point {
        float place, deflator, table, slope;
    };

    __device__ float gaussian(int kind, Int entry) const {
        const Position& held = *job.held;
        const Int* links = held.links(kind, entry);
        float sum = 0;
        for (Int link = links[0]; link < links[1]; ++link)
            sum += float(held.link_weight[link] * job.vector[held.prices + held.link_volatility[link]]) *
                   job.states[held.link_row[link] * paths + path];
        return sum;
    }

    __device__ Point point(Int entry) const {
        const float* spline = splines + (job.first_entry + entry) * width;
        Point found = {0, expf(spline[LOG_DEFLATOR] + gaussian(DEFLATOR, entry)), spline[NODES], 0};
        if (job.held->nodes[entry] == 1) return found;
        found.place = spline[PLACE] + float(job.held->per_step[entry]) * gaussian(RATIO, entry);
        const Neighbours near(found.place, job.held->nodes[entry]);
        const float* nodes = spline + NODES + near.first;
        found.table = nodes[1];
        for (int each = 0; each < 4; ++each) {  // Differences keep the digits of a slope.
            const float rise = nodes[each] - nodes[1];
            found.table += near.weights[each] * rise, found.slope += near.slopes[each] * rise;
        }
        return found;
    }

    __device__ float value(Int entry) const {
        const Point found = point(entry);
        return found.deflator * found.table;
    }

    __device__ float urge(Int decision, Int turn) const {
        return gains[(job.first_decision + decision) * paths + path] + job.ramps[turn * paths + path];
    }

    // The chance of having waited at all the decisions before an entry, but for one that is `left_out`.
    __device__ float waiting(Int entry, Int left_out = -1) const {
        const Position& held = *job.held;
        const Int first = held.first_decision[held.group_of_entry[entry]], turn = held.target[entry] % held.turns;
        float chance = 1;
        for (Int decision = first; decision < first + llabs(held.gate[entry]); ++decision)
            if (decision != left_out) chance *= waits(urge(decision, turn));
        return chance;
    }

    // How far an entry counts.
    __device__ float gate(Int entry) const { return job.held->gate[entry] < 0 ? 1 - waiting(entry) : waiting(entry); }
};

// A thread for each (decision, path).
KERNEL option_gains(float* gains, const float* splines, Int width, const Job* jobs, Int job_count, Int paths) {
    const Int number = blockIdx.x, path = own_path();
    if (path >= paths) return;
    const Job& job = job_with(jobs, job_count, &Job::first_decision, number);
    const OnPath on = {job, splines, gains, width, paths, path};
    const Int* steps = job.held->first_of_sum + (number - job.first_decision);
    float gain = 0;
    for (Int step = steps[0]; step < steps[1]; ++step) gain += on.value(job.held->by_sum[step]);
    gains[number * paths + path] = gain;
}

// A thread for each (row, date, path).
KERNEL option_values(float* values, const float* gains, const float* splines, Int width, const Job* jobs,
                     const Int* first_job, Int paths) {
    const Int row = blockIdx.x, date = blockIdx.z, path = own_path();
    if (path >= paths) return;
    float total = 0;
    for (const Job* job = jobs + first_job[row]; job < jobs + first_job[row + 1]; ++job) {
        const Position& held = *job->held;
        if (date >= held.dates) continue;
        const OnPath on = {*job, splines, gains, width, paths, path};
        const Int* steps = held.first_of_sum + held.decisions + date;
        for (Int step = steps[0]; step < steps[1]; ++step)
            total += on.value(held.by_sum[step]) * on.gate(held.by_sum[step]);
    }
    values[(row * gridDim.z + date) * paths + path] = total;
}
