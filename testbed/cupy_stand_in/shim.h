// Enough of CUDA to run its kernels on the host. Blocks run one after another, and each thread of a block is a fiber
// that runs until it meets a barrier or a shuffle. Alternate blocks run their threads in opposite orders, and each warp
// runs as far ahead as it may, so a missing barrier gives wrong numbers.
#include <ucontext.h>

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

#define __global__
#define __device__
#define __shared__ static
#define __launch_bounds__(threads)

struct Index {
    unsigned x, y, z;
};
static Index threadIdx, blockIdx, blockDim, gridDim;

namespace host {
constexpr unsigned WARP = 32, MOST_THREADS = 1024, STACK = 1 << 16;
enum Stop { ENDED, AT_BARRIER, AT_SHUFFLE };
enum Outcome { RAN, DIVERGED };

struct Fiber {
    void* resume[5];
    Stop stop;
    unsigned shuffles;
    unsigned long long offered[2];  // A lane may offer its next before another has read its last.
};
static Fiber fibers[MOST_THREADS];
static void* scheduler[5];
static void (*kernel)(void**);
static void** arguments;
static unsigned started;

__attribute__((noinline, noreturn)) static void jump(void** to) { __builtin_longjmp(to, 1); }

__attribute__((noinline)) static void swap(void** from, void** to) {
    if (!__builtin_setjmp(from)) jump(to);
}

static inline void stop(Stop why) {
    fibers[threadIdx.x].stop = why;
    swap(fibers[threadIdx.x].resume, scheduler);
}

static void live() {
    for (;;) stop(ENDED), kernel(arguments);
}

// `ucontext` only gives a fiber its stack, since its switches make a system call.
__attribute__((noinline)) static void start(unsigned thread) {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = malloc(STACK + thread * 64), context.uc_stack.ss_size = STACK + thread * 64;
    makecontext(&context, live, 0);
    threadIdx.x = thread;
    if (!__builtin_setjmp(scheduler)) setcontext(&context);
}

// To the next barrier or the end. All lanes must get to the same kind of stop.
static bool run_warp(unsigned first, unsigned flip) {
    do {
        for (unsigned lane = 0; lane < WARP; ++lane)
            threadIdx.x = first + (lane ^ flip), swap(scheduler, fibers[threadIdx.x].resume);
        for (unsigned lane = 1; lane < WARP; ++lane)
            if (fibers[first + lane].stop != fibers[first].stop) return false;
    } while (fibers[first].stop == AT_SHUFFLE);
    return true;
}

static bool run_block(bool backward) {
    for (unsigned thread = 0; thread < blockDim.x; ++thread) fibers[thread].shuffles = 0;
    do {
        for (unsigned first = 0; first < blockDim.x; first += WARP)
            if (!run_warp(backward ? blockDim.x - WARP - first : first, backward ? WARP - 1 : 0)) return false;
        for (unsigned first = 0; first < blockDim.x; first += WARP)
            if (fibers[first].stop != fibers[0].stop) return false;
    } while (fibers[0].stop == AT_BARRIER);
    return true;
}

template <class T>
T shuffle(unsigned mask, T value, unsigned from_thread) {
    if (mask != 0xffffffffu) abort();  // Parts of a warp are not modelled.
    const unsigned turn = fibers[threadIdx.x].shuffles++ % 2;
    memcpy(&fibers[threadIdx.x].offered[turn], &value, sizeof value);
    stop(AT_SHUFFLE);
    memcpy(&value, &fibers[from_thread].offered[turn], sizeof value);
    return value;
}

template <class... Parameters, size_t... Places>
void call(void (*function)(Parameters...), void** given, std::index_sequence<Places...>) {
    function(*static_cast<Parameters*>(given[Places])...);
}

template <class... Parameters>
void call(void (*function)(Parameters...), void** given) {
    call(function, given, std::index_sequence_for<Parameters...>());
}

template <class To, class From>
To same_bits(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
}
}  // namespace host

extern "C" int host_launch(void (*kernel)(void**), void** arguments, const unsigned* grid, unsigned threads,
                           int backward) {
    host::kernel = kernel, host::arguments = arguments;
    gridDim = {grid[0], grid[1], grid[2]}, blockDim = {threads, 1, 1};
    for (; host::started < threads; ++host::started) host::start(host::started);
    for (blockIdx.z = 0; blockIdx.z < gridDim.z; ++blockIdx.z)
        for (blockIdx.y = 0; blockIdx.y < gridDim.y; ++blockIdx.y)
            for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x)
                if (!host::run_block((blockIdx.x + blockIdx.y + blockIdx.z + backward) % 2)) {
                    host::started = 0;  // The fibers are stuck half way.
                    return host::DIVERGED;
                }
    return host::RAN;
}

static inline void __syncthreads() { host::stop(host::AT_BARRIER); }

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int gap) {
    return host::shuffle(mask, value, threadIdx.x ^ gap);
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned gap) {
    return host::shuffle(mask, value, threadIdx.x % host::WARP < gap ? threadIdx.x : threadIdx.x - gap);
}

template <class T>
T atomicAdd(T* sum, T term) {
    static_assert(std::is_integral_v<T>, "an atomic sum of floats differs from run to run");
    return std::exchange(*sum, *sum + term);
}

template <class T>
T atomicMax(T* largest, T value) {
    return std::exchange(*largest, *largest > value ? *largest : value);
}

static inline long long min(long long one, long long other) { return one < other ? one : other; }
static inline long long max(long long one, long long other) { return one > other ? one : other; }
static inline long long __double2ll_rn(double value) { return llrint(value); }
static inline long long __double_as_longlong(double value) { return host::same_bits<long long>(value); }
static inline double __longlong_as_double(long long bits) { return host::same_bits<double>(bits); }
static inline unsigned __float_as_uint(float value) { return host::same_bits<unsigned>(value); }
static inline float __uint_as_float(unsigned bits) { return host::same_bits<float>(bits); }
