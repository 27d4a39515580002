// One table at a time, as collateral and margin need it. See `Device.look_up` and `Device.pull_back`.

// A place in a table of cubics [interval, power].
struct OnCubic {
    Int interval;
    float x, value, slope;

    __device__ OnCubic(const float* cubics, Int intervals, float place) {
        interval = Int(fminf(fmaxf(place, 0), intervals - 1)), x = place - interval;
        const float* c = cubics + 4 * interval;
        value = c[0] + x * (c[1] + x * (c[2] + x * c[3]));
        slope = c[1] + x * (2 * c[2] + 3 * x * c[3]);
    }
};

// A thread for each (entry, path).
KERNEL look_up(float* found, const float* cubics, Int intervals, const float* places, Int paths) {
    const Int entry = blockIdx.x, path = own_path(), at = entry * paths + path;
    if (path < paths) found[at] = OnCubic(cubics + entry * intervals * 4, intervals, places[at]).value;
}

// A block for each (entry, seed). `by_cubics` and `room` are [seed, entry, interval, power].
KERNEL pull_back_cubics(double* by_cubics, Bin* room, const float* cubics, Int intervals, const float* places,
                        const float* scale, const float* seeds, Int targets, const Int* target, Int paths) {
    const Int entry = blockIdx.x, seed = blockIdx.y, count = 4 * intervals, first = (seed * gridDim.x + entry) * count;
    const float* weights = seeds + (seed * targets + target[entry]) * paths;
    scatter_add(room + first, count, paths, [&](Adder add) {
        for (Int path = threadIdx.x; path < paths; path += THREADS) {
            const OnCubic at(cubics + entry * count, intervals, places[entry * paths + path]);
            float term = weights[path] * scale[entry * paths + path];
            for (int power = 0; power < 4; ++power, term *= at.x) add(4 * at.interval + power, term);
        }
    });
    for (Int bin = threadIdx.x; bin < count; bin += THREADS) by_cubics[first + bin] = room[first + bin].total / paths;
}

// A block for each (entry, seed), and a warp for each link. The links are in the places, or else in the scale.
KERNEL pull_back_links(double* by_links, const Int* starts, const Int* rows, const float* data, Int in_places,
                       const float* cubics, Int intervals, const float* places, const float* scale, const float* seeds,
                       Int targets, const Int* target, Int paths) {
    const Int entry = blockIdx.x, seed = blockIdx.y;
    const float* weights = seeds + (seed * targets + target[entry]) * paths;
    for (Int link = starts[entry] + warp(); link < starts[entry + 1]; link += WARPS) {
        const double mean = mean_over_paths(paths, [&](Int path) {
            const OnCubic at(cubics + entry * intervals * 4, intervals, places[entry * paths + path]);
            const float weight = weights[path] * scale[entry * paths + path];
            return weight * (in_places ? at.slope : at.value) * data[rows[link] * paths + path];
        });
        if (lane() == 0) by_links[seed * starts[gridDim.x] + link] = mean;
    }
}
