/* A ticket lock guards plain variables: threads take numbers, and enter in the order of those. */
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { ENTRIES = 96, ENTRIES_EACH = ENTRIES / THREADS };

static _Alignas(64) atomic_uint next_ticket;
static _Alignas(64) atomic_uint now_serving;

/* Guarded by the lock. */
static _Alignas(64) unsigned entries;
static _Alignas(64) unsigned entries_in_turn;

static unsigned lock(void) {
    unsigned ticket = atomic_fetch_add_explicit(&next_ticket, 1, memory_order_relaxed);
    while (atomic_load_explicit(&now_serving, memory_order_acquire) != ticket) thrd_yield();
    return ticket;
}

static void unlock(unsigned ticket) {
    atomic_store_explicit(&now_serving, ticket + 1, memory_order_release);
}

static int contend(void *unused) {
    (void)unused;
    for (int i = 0; i < ENTRIES_EACH; i++) {
        unsigned ticket = lock();
        entries_in_turn += entries == ticket;
        entries++;
        unlock(ticket);
    }
    return 0;
}

int main(void) {
    thrd_t threads[THREADS];
    for (int t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], contend, NULL) != thrd_success) abort();
    }
    contend(NULL);
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    unsigned expected = ENTRIES_EACH * THREADS;
    printf("ticket_lock: %u of %u entries, %u in turn\n", entries, expected, entries_in_turn);
    return entries == expected && entries_in_turn == expected ? EXIT_SUCCESS : EXIT_FAILURE;
}
