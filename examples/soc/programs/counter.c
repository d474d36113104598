/* All cores add to a plain variable under a lock. */
#include "neat.h"
#include "runtime.h"

enum { ROUNDS = 25 };

/* An atomic refreshes its own line, so a counter beside the lock would hide a missing acquire. */
static _Alignas(LINE_BYTES) neat_lock_t lock;
static _Alignas(LINE_BYTES) uint32_t counter[LINE_BYTES / 4];

void work(uint32_t core) {
    (void)core;
    for (int round = 0; round < ROUNDS; round++) {
        neat_lock(&lock);
        counter[0]++;
        neat_unlock(&lock);
    }
}

void check(void) { expect("counter", counter[0], CORES * ROUNDS); }
