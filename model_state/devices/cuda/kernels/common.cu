// What all kernels share. Work on paths is in single precision and sums are in double.
// Every sum has one fixed order, or is of integers, so that a run repeats to the last bit.

using Int = long long;
using Bits = unsigned long long;

constexpr int LANES = 32, WARPS = 8, THREADS = LANES * WARPS;  // Every block has THREADS.
constexpr unsigned WHOLE_WARP = 0xffffffffu;
constexpr int OWED = 0, OWING = 1;
constexpr int SEEDS = 3;  // One for each adjustment.

#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS)

__device__ inline int lane() { return threadIdx.x % LANES; }
__device__ inline int warp() { return threadIdx.x / LANES; }

// In kernels with a thread for each path: the grid's second axis runs along the paths.
__device__ inline Int own_path() { return Int(blockIdx.y) * THREADS + threadIdx.x; }

// Every lane gets the sum.
__device__ inline double warp_sum(double term) {
    for (int gap = LANES / 2; gap; gap /= 2) term += __shfl_xor_sync(WHOLE_WARP, term, gap);
    return term;
}

// Every thread gets the sum of one term from each warp. It is also a barrier.
__device__ inline double sum_of_warps(double term) {
    __shared__ double terms[WARPS];
    if (lane() == 0) terms[warp()] = term;
    __syncthreads();
    double sum = 0;
    for (int each = 0; each < WARPS; ++each) sum += terms[each];
    __syncthreads();
    return sum;
}

__device__ inline double block_sum(double term) { return sum_of_warps(warp_sum(term)); }

// By one warp, whose lanes read neighbouring paths.
template <class Term>
__device__ double mean_over_paths(Int paths, Term term) {
    double sum = 0;
    for (Int path = lane(); path < paths; path += LANES) sum += term(path);
    return warp_sum(sum) / paths;
}

// `loadings` times the rows of `data` [row, path] from `first` to `last`, on one path.
__device__ inline float loaded(const double* loadings, const float* data, Int first, Int last, Int paths, Int path) {
    float sum = 0;
    for (Int row = first; row < last; ++row) sum += float(loadings[row]) * data[row * paths + path];
    return sum;
}

struct Bin {
    Bits largest;  // Of its terms' sizes. Doubles that are not negative sort as their bits do, with NaN on top.
    union {
        Bits steps;
        double total;
    };
};

struct Adder {
    Bin* bins;
    double steps;  // In a bin's largest term. Zero while that is being found.

    __device__ void operator()(Int bin, double term) const {
        if (term == 0) return;
        Bin& own = bins[bin];
        if (steps) atomicAdd(&own.steps, Bits(__double2ll_rn(term / __longlong_as_double(own.largest) * steps)));
        else atomicMax(&own.largest, Bits(__double_as_longlong(fabs(term))));
    }
};

// Sums terms into bins, by a whole block. `each_term(add)` calls `add(bin, term)` for this thread's terms, and no bin
// gets more than `most`. Atomic sums of doubles would depend on their order, so a first pass finds each bin's scale
// and a second adds whole steps of it.
template <class Terms>
__device__ void scatter_add(Bin* bins, Int count, Int most, Terms each_term) {
    const double steps = double(1LL << 62) / max(most, 1LL);
    for (Int bin = threadIdx.x; bin < count; bin += THREADS) bins[bin].largest = bins[bin].steps = 0;
    __syncthreads();
    each_term(Adder{bins, 0});
    __syncthreads();
    each_term(Adder{bins, steps});
    __syncthreads();
    for (Int bin = threadIdx.x; bin < count; bin += THREADS)
        bins[bin].total = Int(bins[bin].steps) / steps * __longlong_as_double(bins[bin].largest);
    __syncthreads();
}

struct Ranked {
    float value;
    unsigned below, ties;  // How many are lower, and how many are equal, itself included.
};

// The `rank`-th lowest of `value(0 .. count)`, exactly, by a whole block: a radix selection, a byte at a time.
template <class Value>
__device__ Ranked select_rank(Int count, unsigned rank, Value value) {
    constexpr int DIGITS = 256, EACH = DIGITS / LANES;
    static_assert(DIGITS == THREADS, "a thread clears each digit's count");
    __shared__ unsigned counts[DIGITS], chosen, passed, ties;
    unsigned key = 0, known = 0, below = 0;
    for (int shift = 24; shift >= 0; shift -= 8) {
        counts[threadIdx.x] = 0;
        __syncthreads();
        for (Int at = threadIdx.x; at < count; at += THREADS) {
            const float number = value(at);
            const unsigned bits = number == 0 ? 0 : __float_as_uint(number);  // Zero has two signs.
            const unsigned own = bits >> 31 ? ~bits : bits | 1u << 31;        // These sort as the numbers do.
            if ((own & known) == key) atomicAdd(&counts[own >> shift & 255], 1u);
        }
        __syncthreads();
        if (warp() == 0) {
            unsigned own = 0;
            for (int each = 0; each < EACH; ++each) own += counts[lane() * EACH + each];
            unsigned through = own;
            for (int gap = 1; gap < LANES; gap *= 2) {
                const unsigned earlier = __shfl_up_sync(WHOLE_WARP, through, gap);
                if (lane() >= gap) through += earlier;
            }
            unsigned before = below + through - own;
            for (int digit = lane() * EACH; digit < (lane() + 1) * EACH; before += counts[digit++])
                if (before <= rank && rank < before + counts[digit])
                    chosen = digit, passed = before, ties = counts[digit];
        }
        __syncthreads();
        key |= chosen << shift, known |= 255u << shift, below = passed;
    }
    return {__uint_as_float(key >> 31 ? key ^ 1u << 31 : ~key), below, ties};
}
