/* The lock of Mellor-Crummey and Scott: threads queue up, and each spins on a flag of its own. */
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { ENTRIES = 80, ENTRIES_EACH = ENTRIES / THREADS };

struct waiter {
    _Alignas(64) struct waiter *_Atomic next;
    atomic_int waiting;
};

static _Alignas(64) struct waiter *_Atomic tail;

/* Guarded by the lock. */
static _Alignas(64) unsigned entries;
static _Alignas(64) unsigned sum_of_entries;

static void lock(struct waiter *self) {
    atomic_store_explicit(&self->next, NULL, memory_order_relaxed);
    atomic_store_explicit(&self->waiting, true, memory_order_relaxed);
    struct waiter *ahead = atomic_exchange_explicit(&tail, self, memory_order_acq_rel);
    if (!ahead) return;
    atomic_store_explicit(&ahead->next, self, memory_order_release);
    while (atomic_load_explicit(&self->waiting, memory_order_acquire)) thrd_yield();
}

static void unlock(struct waiter *self) {
    struct waiter *behind = atomic_load_explicit(&self->next, memory_order_acquire);
    if (!behind) {
        struct waiter *last = self;
        if (atomic_compare_exchange_strong(&tail, &last, NULL)) return;
        /* A thread has joined the queue, and has not said so yet. */
        while (!(behind = atomic_load_explicit(&self->next, memory_order_acquire))) thrd_yield();
    }
    atomic_store_explicit(&behind->waiting, false, memory_order_release);
}

static int contend(void *unused) {
    (void)unused;
    struct waiter self;
    for (int i = 0; i < ENTRIES_EACH; i++) {
        lock(&self);
        unsigned number = entries + 1;
        for (int wait = 0; wait < 16; wait++) thrd_yield(); /* Time for an intruder to show */
        entries = number;
        sum_of_entries += number;
        unlock(&self);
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
    printf("mcs_lock: %u of %u entries, whose numbers add up to %u\n", entries, expected, sum_of_entries);
    bool right = entries == expected && sum_of_entries == expected * (expected + 1) / 2;
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
