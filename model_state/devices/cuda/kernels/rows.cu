// Functions of the path, a few for each date. Each kernel is the `Device` method of its name.

// A thread for each (date, path).
KERNEL columns(float* data, const Int* starts, const double* slope, const double* offset, const Int* since,
               const Int* until, const float* first, const float* rate, const double* z, Int paths) {
    const Int date = blockIdx.x, path = own_path();
    if (path >= paths) return;
    const float base = first[date * paths + path], state = rate[date * paths + path];
    data[starts[date] * paths + path] = base;
    for (Int column = starts[date] + 1; column < starts[date + 1]; ++column) {
        const Int later = until[column] * paths + path, earlier = since[column] * paths + path;
        data[column * paths + path] = base * (later > earlier
                                                  ? float(slope[column] * (z[later] - z[earlier]) + offset[column])
                                                  : expm1f(float(slope[column]) * state + float(offset[column])));
    }
}

// A thread for each (member, date, path). `values` are [netting set, date, path].
KERNEL accumulate(float* values, const float* data, const Int* starts, Int rows, const double* loadings,
                  const Int* places, const Int* lives, Int dates, Int paths) {
    const Int member = blockIdx.x, date = blockIdx.z, path = own_path();
    if (path < paths && date < lives[member])
        values[(places[member] * dates + date) * paths + path] +=
            loaded(loadings + member * rows, data, starts[date], starts[date + 1], paths, path);
}

// A block for each (member, date), and a warp for each row. Weights with no dates are left out.
KERNEL project(double* means, const float* data, const Int* starts, Int rows, const Int* places, const Int* lives,
               const float* values, Int value_dates, const bool* inside, Int inside_dates, Int paths) {
    const Int member = blockIdx.x, date = blockIdx.y, place = places[member];
    if (date >= lives[member]) return;
    for (Int row = starts[date] + warp(); row < starts[date + 1]; row += WARPS) {
        const double mean = mean_over_paths(paths, [&](Int path) {
            if (inside_dates && !inside[(place * inside_dates + date) * paths + path]) return 0.0f;
            return data[row * paths + path] * (value_dates ? values[(place * value_dates + date) * paths + path] : 1);
        });
        if (lane() == 0) means[member * rows + row] = mean;
    }
}

// A block for each (weighting, date), and a warp for each pair of rows. The weights are on the first `weighted` paths.
KERNEL cross(double* means, const float* left, const Int* starts, Int rows, const float* weights, Int dates,
             Int weighted, const float* right, Int width, Int paths) {
    const Int weighting = blockIdx.x, date = blockIdx.y;
    const float* weight = weights + (weighting * dates + date) * weighted;
    for (Int pair = starts[date] * width + warp(); pair < starts[date + 1] * width; pair += WARPS) {
        const float *one = left + pair / width * paths, *other = right + (date * width + pair % width) * paths;
        const double mean = mean_over_paths(weighted, [&](Int path) { return weight[path] * one[path] * other[path]; });
        if (lane() == 0) means[weighting * rows * width + pair] = mean;
    }
}

// A block for each (member, date) in turn, and a warp for each parameter. See `ColumnsOnPaths` for the terms.
// `room` is [block, 2, path], and `tangents` [member, side, date, parameter].
KERNEL exposure_tangents(double* tangents, float* room, const float* data, const Int* starts, Int columns,
                         const double* all_loadings, const double* all_moments, const Int* places, const Int* lives,
                         Int members, const bool* owed, Int owed_dates, const float* bond, Int parameters,
                         const float* rate, Int rates_parameters, const double* duration, const double* own,
                         const double* base, const double* whole, Int dates, Int paths) {
    float *values = room + blockIdx.x * 2 * paths, *by_rate = values + paths;
    for (Int task = blockIdx.x; task < members * dates; task += gridDim.x) {
        const Int member = task % members, date = task / members, first = starts[date], last = starts[date + 1];
        if (date >= lives[member]) continue;
        const double *loadings = all_loadings + member * columns, *moments = all_moments + member * 2 * columns;
        const bool* inside = owed + (places[member] * owed_dates + date) * paths;
        for (Int path = threadIdx.x; path < paths; path += THREADS) {
            float value = 0, slope = 0;
            for (Int column = first; inside[path] && column < last; ++column) {
                const float loading = loadings[column], x = data[column * paths + path];
                value += loading * x, slope -= loading * float(duration[column]) * (x + data[first * paths + path]);
            }
            values[path] = value, by_rate[path] = slope;
        }
        __syncthreads();
        for (Int parameter = warp(); parameter < parameters; parameter += WARPS) {
            double tangent = mean_over_paths(paths, [&](Int path) {
                const float term = values[path] * bond[(date * parameters + parameter) * paths + path];
                if (parameter >= rates_parameters) return term;
                return term + by_rate[path] * rate[(date * rates_parameters + parameter) * paths + path];
            });
            if (lane()) continue;
            double both = 0;
            for (Int column = first, at = first * parameters + parameter; column < last; ++column, at += parameters) {
                tangent += loadings[column] * (own[at] * moments[column] + base[at] * moments[first]);
                both += loadings[column] * whole[at];
            }
            double* found = tangents + (member * 2 * dates + date) * parameters + parameter;
            found[OWED] = tangent;
            found[OWING * dates * parameters] = moments[OWING * columns + first] != 0 ? both - tangent : 0;
        }
        __syncthreads();
    }
}

// A thread for each (sum, path).
KERNEL combine(float* sums, const Int* starts, const Int* rows, const double* weights, const double* constants,
               const float* data, Int paths) {
    const Int sum = blockIdx.x, path = own_path();
    if (path >= paths) return;
    float total = constants[sum];
    for (Int link = starts[sum]; link < starts[sum + 1]; ++link)
        total += float(weights[link]) * data[rows[link] * paths + path];
    sums[sum * paths + path] = total;
}
