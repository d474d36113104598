/* A seqlock: readers take no lock, and try again if the writer came between. The orders are those
 * of Boehm's "Can seqlocks get along with programming language memory models?". */
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

_Static_assert(THREADS >= 2, "a writer needs a reader");

enum { VERSIONS = 48, VERSIONS_PER_PAUSE = 3, FIELDS = 4 };

/* Twice the version, and odd while the writer is at work. */
static _Alignas(64) atomic_uint sequence;
static struct {
    _Alignas(64) atomic_uint value;
} fields[FIELDS];

static _Alignas(64) atomic_uint pauses_read;
static _Alignas(64) atomic_uint retries, torn_reads;

static unsigned value_of(unsigned version, int field) { return version * (field + 1); }

static void write_version(unsigned version) {
    atomic_store_explicit(&sequence, 2 * version - 1, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    for (int f = 0; f < FIELDS; f++) {
        atomic_store_explicit(&fields[f].value, value_of(version, f), memory_order_relaxed);
    }
    atomic_store_explicit(&sequence, 2 * version, memory_order_release);
}

static bool try_to_read(unsigned *version, unsigned values[FIELDS], int delay) {
    unsigned before = atomic_load_explicit(&sequence, memory_order_acquire);
    for (int f = 0; f < FIELDS; f++) {
        values[f] = atomic_load_explicit(&fields[f].value, memory_order_relaxed);
        for (int i = 0; i < delay; i++) thrd_yield();
    }
    atomic_thread_fence(memory_order_acquire);
    *version = before / 2;
    return before % 2 == 0 && atomic_load_explicit(&sequence, memory_order_relaxed) == before;
}

static int reader(void *unused) {
    (void)unused;
    unsigned my_retries = 0;
    for (unsigned latest = 0, attempt = 0; latest < VERSIONS; attempt++) {
        unsigned version, values[FIELDS];
        /* The delay varies, so that the writer overtakes a reader at every point. */
        if (!try_to_read(&version, values, attempt % 8)) {
            my_retries++;
            continue;
        }
        bool whole = version >= latest;
        for (int f = 0; f < FIELDS; f++) whole &= values[f] == value_of(version, f);
        if (!whole) torn_reads++;
        if (version > latest && version % VERSIONS_PER_PAUSE == 0) pauses_read++;
        latest = version;
    }
    retries += my_retries;
    return 0;
}

int main(void) {
    thrd_t threads[THREADS];
    for (int t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], reader, NULL) != thrd_success) abort();
    }
    for (unsigned version = 1; version <= VERSIONS; version++) {
        write_version(version);
        /* A writer that never paused would starve the readers. */
        while (pauses_read < version / VERSIONS_PER_PAUSE * (THREADS - 1)) thrd_yield();
    }
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    printf("seqlock: %d versions, %u retries, %u torn reads\n", VERSIONS, retries, torn_reads);
    return torn_reads == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
