/* Peterson's lock, in plain volatile C with no fence. It is for two cores, so four play a tournament:
 * the winner of each match goes on to the final. It needs sequential consistency. */
#include "runtime.h"

enum { ENTRIES_EACH = 25 };

/* A binary tree. Places 2m and 2m + 1 meet in match m, and core c starts in place CORES + c. */
static volatile bool interested[2 * CORES];
static volatile uint32_t yielding_place[CORES];
static _Alignas(LINE_BYTES) volatile uint32_t entries;

static void enter(uint32_t place) {
    interested[place] = true;
    yielding_place[place / 2] = place;
    while (interested[place ^ 1] && yielding_place[place / 2] == place) {
    }
}

void work(uint32_t core) {
    uint32_t place = CORES + core;
    for (int i = 0; i < ENTRIES_EACH; i++) {
        enter(place);
        enter(place / 2);
        entries = entries + 1;
        interested[place / 2] = false;
        interested[place] = false;
    }
}

void check(void) { expect("entries", entries, CORES * ENTRIES_EACH); }
