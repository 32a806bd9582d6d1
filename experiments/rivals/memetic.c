/* The baseline for the memetic method: a mutation that empties a few related slots, a repair that gives each empty
 * slot to its cheapest free worker, a crossover that hands over whole routes, and a child that takes its own
 * parent's place if it is no worse.
 * It tests clashes between neighbours only, and leaves out minimum hours. benchmarks/memetic.py runs it. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#define FOR(i, n) for (int i = 0; i < (n); i++)
enum { MAX = 5000, EMPTY = -1, UNASSIGNED = 10030, NEAR = 48 };
typedef struct { int slots, workers; const float *cost, *first, *last, *leg; const uint8_t *clash, *qualified; const int32_t *minutes, *most; } Day;

static Day d;
static int T, W, before[MAX], after[MAX], used[MAX], near[MAX][NEAR], nears;
static float key[MAX];
static uint64_t x;
static double rnd(void) { x ^= x << 13; x ^= x >> 7; x ^= x << 17; return (x >> 11) * 0x1p-53; }
static int below(int n) { return rnd() * n; }
static int by_key(const void *a, const void *b) { float p = key[*(int *)a], q = key[*(int *)b]; return (p > q) - (p < q); }

static float leg(int a, int b, int w) { return a < 0 ? (b < 0 ? 0 : d.first[b * W + w]) : b < 0 ? d.last[a * W + w] : d.leg[a * T + b]; }

static void place(int *genes, int j) {
    FOR(w, W) before[w] = after[w] = -1, used[w] = 0;
    FOR(i, T) if (genes[i] != EMPTY) {
        int w = genes[i];
        used[w] += d.minutes[i];
        if (i < j) before[w] = i; else if (after[w] < 0) after[w] = i;
    }
    float least = UNASSIGNED;
    FOR(w, W) {
        int a = before[w], b = after[w];
        if (d.cost[j * W + w] > least + 50 || !d.qualified[j * W + w] || used[w] + d.minutes[j] > d.most[w]) continue;
        if ((a >= 0 && d.clash[j * T + a]) || (b >= 0 && d.clash[j * T + b])) continue;
        float added = d.cost[j * W + w] + leg(a, j, w) + leg(j, b, w) - leg(a, b, w);
        if (added < least && rnd() > 0.03) least = added, genes[j] = w;
    }
}

static double repair_and_score(int *genes) {
    int holes[MAX], count = 0, order = below(4);
    FOR(j, T) if (genes[j] == EMPTY) holes[count++] = j, key[j] = order == 0 ? j : order == 1 ? -j : rnd();
    qsort(holes, count, sizeof(int), by_key);
    FOR(k, count) place(genes, holes[k]);
    double total = 0;
    FOR(w, W) before[w] = -1;
    FOR(j, T) {
        int w = genes[j];
        total += w == EMPTY ? UNASSIGNED : d.cost[j * W + w] + leg(before[w], j, w);
        if (w != EMPTY) before[w] = j;
    }
    FOR(w, W) total += leg(before[w], -1, w);
    return total;
}

/* Strings of up to four stops from the routes that pass near one slot, which is often an empty one. */
static void empty_some(int *genes) {
    int seed = below(T), strings = 2 + below(4);
    if (rnd() < .3) FOR(k, T) if (genes[(seed + k) % T] == EMPTY) { seed = (seed + k) % T; break; }
    for (int k = 0; k < nears && strings; k++) {
        int j = near[seed][k], w = genes[j], step = below(2) * 2 - 1;
        if (w == EMPTY || (k && rnd() < .5)) continue;
        strings--;
        for (int left = 1 + below(4); left && j >= 0 && j < T; j += step) if (genes[j] == w) genes[j] = EMPTY, left--;
    }
}

/* Two workers trade all that they do from some slot on. What does not fit is emptied. */
static void trade_tails(int *genes) {
    int j = below(T), v = genes[j], w = rnd() < .5 ? genes[near[j][below(nears)]] : below(W), from = rnd() < .3 ? 0 : j;
    if (v == EMPTY || w == EMPTY) return;
    int last[2] = {-1, -1}, sum[2] = {0, 0};
    FOR(i, T) if (genes[i] == v || genes[i] == w) {
        int side = (genes[i] == w) ^ (i >= from), to = side ? w : v;
        int fits = d.qualified[i * W + to] && sum[side] + d.minutes[i] <= d.most[to] && !(last[side] >= 0 && d.clash[i * T + last[side]]);
        genes[i] = fits ? to : EMPTY;
        if (fits) last[side] = i, sum[side] += d.minutes[i];
    }
}

/* The workers whom the mate has near one slot take the mate's routes. */
static void take_routes(int *genes, const int *mate) {
    static char is_taken[MAX];
    int seed = below(T), reach = 1 + below(8);
    memset(is_taken, 0, W);
    FOR(k, reach < nears ? reach : nears) if (mate[near[seed][k]] != EMPTY) is_taken[mate[near[seed][k]]] = 1;
    FOR(j, T) genes[j] = mate[j] != EMPTY && is_taken[mate[j]] ? mate[j] : genes[j] != EMPTY && is_taken[genes[j]] ? EMPTY : genes[j];
}

/* The least f(S) that it finds. It stops once that is at or under the target. */
double memetic(const Day *day, int generations, int size, float crossover_rate, int seed, double target) {
    d = *day, T = d.slots, W = d.workers, x = 88172645463325252ULL + 7919 * seed, nears = T < NEAR ? T : NEAR;
    static int order[MAX];
    double mean_leg = 0, least = 1e18, *score = malloc(size * sizeof(double));
    FOR(i, T * T) mean_leg += d.leg[i] / T / T;
    FOR(j, T) {
        FOR(i, T) order[i] = i, key[i] = i == j ? -1 : d.leg[j * T + i] / mean_leg + 2.0 * abs(i - j) / T;
        qsort(order, T, sizeof(int), by_key);
        memcpy(near[j], order, nears * sizeof(int));
    }
    int *all = malloc(sizeof(int) * (size + 1) * T), *child = all + size * T;
    FOR(m, size) { FOR(j, T) all[m * T + j] = EMPTY; score[m] = repair_and_score(all + m * T); }
    FOR(m, size) if (score[m] < least) least = score[m];
    for (int g = 0; g < generations && least > target; g++) FOR(m, size) {
        memcpy(child, all + m * T, T * sizeof(int));
        if (rnd() < crossover_rate) {
            int mate = below(size);
            FOR(k, 2) { int rival = below(size); if (score[rival] < score[mate]) mate = rival; }
            take_routes(child, all + mate * T);
        } else if (rnd() < .25) trade_tails(child); else empty_some(child);
        double value = repair_and_score(child);
        if (value <= score[m]) score[m] = value, memcpy(all + m * T, child, T * sizeof(int));
        if (value < least) least = value;
    }
    free(all), free(score);
    return least;
}
