/* The cores count in neighbouring bytes of the same words, with no synchronization between them.
 * Under MESI those lines would change owner at nearly every store. */
#include "runtime.h"

enum { BINS = 16, SAMPLES = 160 };

static volatile uint8_t counts[BINS][CORES];

/* An odd stride visits all bins equally often; core c counts each visit c + 1 times. */
void work(uint32_t core) {
    for (uint32_t i = 0; i < SAMPLES; i++) counts[i * (2 * core + 1) % BINS][core] += core + 1;
}

void check(void) {
    uint32_t total = 0, wrong = 0;
    for (int bin = 0; bin < BINS; bin++) {
        for (int core = 0; core < CORES; core++) {
            total += counts[bin][core];
            wrong += counts[bin][core] != SAMPLES / BINS * (core + 1);
        }
    }
    expect("total", total, SAMPLES * CORES * (CORES + 1) / 2);
    expect("wrong counts", wrong, 0);
}
