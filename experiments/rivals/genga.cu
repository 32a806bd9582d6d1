/* The yardstick on a GPU: the GenGA of genga.c in plain CUDA, with its omissions.
 *
 * A block makes one run from start to end, and has a thread for each child and each immigrant. The
 * threads' arrays are interleaved, so that a warp reads one slot of 32 individuals at once.
 * Build with `nvcc -O3 -arch=native -shared -Xcompiler -fPIC`, and call `genga` through ctypes.
 */
#include <stdint.h>

#include <vector>

enum { M = 100, TENTH = M / 10, THREADS = 128, PENALTY = 20000 };

struct Day { /* as in genga.c */
    int slots, workers;
    const float *cost, *first, *last, *leg;
    const uint8_t *clash, *qualified;
    const int32_t *minutes, *most;
};

struct Index {
    const int *band_from, *band_to; /* [slot]: the range of slots that may clash with it */
    const int *option_count;        /* [slot] */
    const int *options;             /* [slot][worker]: the qualified workers first */
};

/* One thread's array, among those of its block. */
struct Column {
    int16_t *top;
    __device__ int16_t &operator[](int row) const { return top[row * THREADS]; }
};

struct Thread {
    Day d;
    Index index;
    Column used, previous; /* by worker */
    uint64_t state;

    __device__ uint64_t bits() {
        state ^= state << 13, state ^= state >> 7, state ^= state << 17;
        return state;
    }

    __device__ int below(int n) { return (int)((bits() >> 32) * n >> 32); }

    __device__ int clashes(Column genes, int slot, int worker, int until) {
        for (int i = index.band_from[slot]; i < until; i++)
            if (genes[i] == worker && d.clash[slot * d.slots + i]) return 1;
        return 0;
    }

    __device__ void repair(Column genes) {
        for (int j = 0; j < d.slots; j++) {
            int w = genes[j], n = index.option_count[j];
            if (d.qualified[j * d.workers + w] && used[w] <= d.most[w] && !clashes(genes, j, w, j)) continue;
            for (int k = 0, at = n ? below(n) : 0; k < n; k++, at = at + 1 < n ? at + 1 : 0) {
                int other = index.options[j * d.workers + at];
                if (other == w || used[other] + d.minutes[j] > d.most[other]) continue;
                if (clashes(genes, j, other, index.band_to[j])) continue;
                used[w] -= d.minutes[j], used[other] += d.minutes[j], genes[j] = other;
                break;
            }
        }
    }

    __device__ float repair_and_score(Column genes) {
        float total = 0;
        for (int j = 0; j < d.slots; j++) used[genes[j]] += d.minutes[j];
        repair(genes);
        for (int j = 0; j < d.slots; j++) previous[genes[j]] = -1;
        for (int j = 0; j < d.slots; j++) {
            int w = genes[j], pair = j * d.workers + w, before = previous[w];
            total += d.cost[pair] + (before < 0 ? d.first[pair] : d.leg[before * d.slots + j]);
            total += PENALTY * clashes(genes, j, w, j);
            previous[w] = j;
        }
        for (int j = 0; j < d.slots; j++) {
            int w = genes[j];
            if (previous[w] != j) continue;
            total += d.last[j * d.workers + w];
            if (used[w] > d.most[w]) total += PENALTY * ((used[w] - d.most[w] + 59) / 60);
            used[w] = 0;
        }
        return total;
    }

    __device__ void draw(Column genes) {
        for (int j = 0; j < d.slots; j++) genes[j] = below(d.workers);
    }

    __device__ int tournament(const float *score) {
        int best = below(M);
        for (int k = 0; k < 2; k++) {
            int rival = below(M);
            if (score[rival] < score[best]) best = rival;
        }
        return best;
    }

    /* Two siblings draw the same parents and mask, and each keeps its own half. */
    __device__ void breed(int16_t *old, const float *score, int is_second, Column genes) {
        Column a = {old + tournament(score)}, b = {old + tournament(score)};
        uint64_t mask = 0;
        for (int j = 0; j < d.slots; j++, mask >>= 1) {
            if (j % 64 == 0) mask = bits();
            genes[j] = ((mask & 1) != is_second ? a : b)[j];
        }
        state += is_second;
        if (below(100) < 30) {
            int i = below(d.slots), j = below(d.slots), kept = genes[i];
            genes[i] = genes[j], genes[j] = kept;
        }
    }
};

/* A stream of its own for each run, generation and number: splitmix64, by Sebastiano Vigna. */
__device__ uint64_t seeded(uint64_t generation, uint64_t number) {
    uint64_t z = ((generation << 32) + blockIdx.x * 2 * THREADS + number + 1) * 0x9E3779B97F4A7C15ULL;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL, z = (z ^ z >> 27) * 0x94D049BB133111EBULL;
    return z ^ z >> 31;
}

__device__ int rank(const float *score, int own) {
    int place = 0;
    for (int m = 0; m < M; m++) place += score[m] < score[own] || (score[m] == score[own] && m < own);
    return place;
}

__global__ void search(Day d, Index index, int generations, int16_t *memory, float *best) {
    __shared__ float old_score[M], new_score[M + TENTH];
    __shared__ int survivor[M]; /* a column of the old for the first tenth, and then of the new */
    int me = threadIdx.x, n = d.slots;
    int16_t *old = memory + (size_t)blockIdx.x * THREADS * (3 * n + 2 * d.workers);
    int16_t *next = old + THREADS * n, *made = next + THREADS * n, *used = made + THREADS * n;
    Thread thread = {d, index, {used + me}, {used + THREADS * d.workers + me}, seeded(0, me)};

    if (me < M) thread.draw({old + me}), old_score[me] = thread.repair_and_score({old + me});
    __syncthreads();
    for (int generation = 1; generation <= generations; generation++) {
        thread.state = seeded(generation, me < M ? me / 2 : me);
        if (me < M) thread.breed(old, old_score, me % 2, {made + me});
        else if (me < M + TENTH) thread.draw({made + me});
        if (me < M + TENTH) new_score[me] = thread.repair_and_score({made + me});
        __syncthreads();

        if (me < M) {
            int as_old = rank(old_score, me), as_new = rank(new_score, me);
            if (as_old < TENTH) survivor[as_old] = me;
            if (as_new < M - 2 * TENTH) survivor[TENTH + as_new] = me;
        } else if (me < M + TENTH) survivor[me - TENTH] = me;
        __syncthreads();

        float score = 0;
        if (me < M) {
            Column from = {(me < TENTH ? old : made) + survivor[me]}, to = {next + me};
            for (int j = 0; j < n; j++) to[j] = from[j];
            score = (me < TENTH ? old_score : new_score)[survivor[me]];
        }
        __syncthreads();
        if (me < M) old_score[me] = score;
        int16_t *spare = old;
        old = next, next = spare;
        __syncthreads();
    }
    if (me < M && rank(old_score, me) == 0) best[blockIdx.x] = old_score[me];
}

/* Memory on the device, which is freed with this. */
struct Arena {
    std::vector<void *> blocks;

    template <class T> T *zeros(size_t count) {
        void *block = nullptr;
        cudaMalloc(&block, count * sizeof(T)), cudaMemset(block, 0, count * sizeof(T));
        blocks.push_back(block);
        return (T *)block;
    }

    template <class T> T *copy(const T *from, size_t count) {
        T *block = zeros<T>(count);
        cudaMemcpy(block, from, count * sizeof(T), cudaMemcpyHostToDevice);
        return block;
    }

    ~Arena() {
        for (void *block : blocks) cudaFree(block);
    }
};

static Index index_day(const Day &d, Arena &arena) {
    std::vector<int> from(d.slots), to(d.slots), count(d.slots), options(d.slots * d.workers);
    for (int j = 0; j < d.slots; j++) {
        from[j] = j, to[j] = j + 1;
        for (int i = 0; i < d.slots; i++) {
            if (d.clash[j * d.slots + i] && i < from[j]) from[j] = i;
            if (d.clash[j * d.slots + i] && i > j) to[j] = i + 1;
        }
        for (int w = 0; w < d.workers; w++)
            if (d.qualified[j * d.workers + w]) options[j * d.workers + count[j]++] = w;
    }
    auto copy = [&](const std::vector<int> &rows) { return arena.copy(rows.data(), rows.size()); };
    return {copy(from), copy(to), copy(count), copy(options)};
}

/* Writes each run's best f(S), and returns the kernel's seconds, or -1 after any CUDA error. */
extern "C" float genga(const Day *day, int generations, int runs, float *best) {
    Arena arena;
    Day d = *day;
    Index index = index_day(d, arena);
    size_t pairs = d.slots * d.workers, squares = d.slots * d.slots;
    d.cost = arena.copy(d.cost, pairs), d.qualified = arena.copy(d.qualified, pairs);
    d.first = arena.copy(d.first, pairs), d.last = arena.copy(d.last, pairs);
    d.leg = arena.copy(d.leg, squares), d.clash = arena.copy(d.clash, squares);
    d.minutes = arena.copy(d.minutes, d.slots), d.most = arena.copy(d.most, d.workers);
    int16_t *memory = arena.zeros<int16_t>((size_t)runs * THREADS * (3 * d.slots + 2 * d.workers));
    float *found = arena.zeros<float>(runs), milliseconds = 0;

    cudaEvent_t began, ended;
    cudaEventCreate(&began), cudaEventCreate(&ended), cudaEventRecord(began);
    search<<<runs, THREADS>>>(d, index, generations, memory, found);
    cudaEventRecord(ended);
    cudaMemcpy(best, found, runs * sizeof(float), cudaMemcpyDeviceToHost);
    cudaEventElapsedTime(&milliseconds, began, ended);
    cudaEventDestroy(began), cudaEventDestroy(ended);
    return cudaGetLastError() == cudaSuccess ? milliseconds / 1000 : -1;
}
