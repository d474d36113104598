/* Squares a matrix again and again. Each core computes some rows, from rows that all have written
 * in the phase before. */
#include "runtime.h"

enum { N = 8, SQUARINGS = 3 };

static uint32_t matrices[2][N][N];

void work(uint32_t core) {
    for (uint32_t row = core; row < N; row += CORES) {
        matrices[0][row][row] = 1;
        if (row + 1 < N) matrices[0][row][row + 1] = 1;
    }
    for (int phase = 0; phase < SQUARINGS; phase++) {
        uint32_t(*from)[N] = matrices[phase % 2], (*to)[N] = matrices[1 - phase % 2];
        barrier();
        for (uint32_t row = core; row < N; row += CORES) {
            for (int column = 0; column < N; column++) {
                uint32_t sum = 0;
                for (int k = 0; k < N; k++) sum += from[row][k] * from[k][column];
                to[row][column] = sum;
            }
        }
    }
}

/* In the nth power of this matrix, the kth diagonal holds the binomial coefficient C(n, k). */
void check(void) {
    uint32_t(*power)[N] = matrices[SQUARINGS % 2];
    uint32_t n = 1 << SQUARINGS, binomial = 1, wrong = 0, sum = 0;
    for (uint32_t k = 0; k < N; k++) {
        for (uint32_t row = 0; row + k < N; row++) {
            sum += power[row][row + k];
            wrong += power[row][row + k] != binomial || (k > 0 && power[row + k][row] != 0);
        }
        binomial = binomial * (n - k) / (k + 1);
    }
    expect("sum of entries", sum, 1024);
    expect("wrong entries", wrong, 0);
}
