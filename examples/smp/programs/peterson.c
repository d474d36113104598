/* Peterson's lock has only loads and stores, and needs them sequentially consistent. It is for two
 * threads, so more of them play a tournament: the winner of each match goes on to the next. */
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { ENTRIES = 64, ENTRIES_EACH = ENTRIES / THREADS };

/* A binary tree. Places 2m and 2m + 1 meet in match m, and thread t starts in place THREADS + t. */
static struct {
    _Alignas(64) atomic_int interested;
} places[2 * THREADS];
static struct {
    _Alignas(64) atomic_uint yielding_place;
} matches[THREADS];

/* Guarded by the lock. Being volatile, it is read and written where the source says. */
static _Alignas(64) volatile unsigned entries;

static void lock(unsigned place) {
    for (; place > 1; place /= 2) {
        places[place].interested = true;
        matches[place / 2].yielding_place = place;
        while (places[place ^ 1].interested && matches[place / 2].yielding_place == place) thrd_yield();
    }
}

/* The final comes first. */
static void unlock(unsigned place) {
    if (place == 1) return;
    unlock(place / 2);
    places[place].interested = false;
}

static int contend(void *thread) {
    unsigned place = THREADS + (uintptr_t)thread;
    for (int i = 0; i < ENTRIES_EACH; i++) {
        lock(place);
        unsigned before = entries;
        for (int wait = 0; wait < 16; wait++) thrd_yield(); /* Time for an intruder to show */
        entries = before + 1;
        unlock(place);
    }
    return 0;
}

int main(void) {
    thrd_t threads[THREADS];
    for (uintptr_t t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], contend, (void *)t) != thrd_success) abort();
    }
    contend(0);
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    unsigned expected = ENTRIES_EACH * THREADS;
    printf("peterson: %u of %u entries\n", entries, expected);
    return entries == expected ? EXIT_SUCCESS : EXIT_FAILURE;
}
