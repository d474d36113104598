/* Michael and Scott's lock-free queue, on which every thread is a producer and a consumer. No node
 * is reused, so a compare-and-swap cannot mistake a new one for an old one. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { BATCH = 8, ITEMS_EACH = 12 / THREADS * BATCH };

struct item {
    int producer, number;
};

struct node {
    struct node *_Atomic next;
    struct item item;
};

/* The head is a node whose item has been taken. */
static struct node first, nodes[THREADS][ITEMS_EACH];
static _Alignas(64) struct node *_Atomic head = &first;
static _Alignas(64) struct node *_Atomic tail = &first;

/* Neighbouring bytes are written by different threads. */
static unsigned char times_received[THREADS][ITEMS_EACH];
static atomic_int out_of_order;

static void enqueue(struct node *node) {
    for (;;) {
        struct node *last = tail, *next = NULL;
        if (atomic_compare_exchange_strong(&last->next, &next, node)) {
            atomic_compare_exchange_strong(&tail, &last, node);
            return;
        }
        /* The tail lags behind: help the thread that should move it. */
        atomic_compare_exchange_strong(&tail, &last, next);
    }
}

/* Gives NULL if the queue is empty. */
static const struct item *dequeue(void) {
    for (struct node *taken = head;;) {
        struct node *next = taken->next;
        if (!next) return NULL;
        if (atomic_compare_exchange_weak(&head, &taken, next)) return &next->item;
    }
}

static int produce_and_consume(void *thread) {
    int self = (uintptr_t)thread;
    int lowest_allowed[THREADS] = {0};
    for (int start = 0; start < ITEMS_EACH; start += BATCH) {
        for (int number = start; number < start + BATCH; number++) {
            nodes[self][number].item = (struct item){self, number};
            enqueue(&nodes[self][number]);
        }
        for (int i = 0; i < BATCH; i++) {
            const struct item *item = dequeue();
            /* Every thread has put in at least as many as it has taken out. */
            if (!item) {
                printf("queue: empty, but should not be\n");
                exit(EXIT_FAILURE);
            }
            times_received[item->producer][item->number]++;
            if (item->number < lowest_allowed[item->producer]) out_of_order++;
            lowest_allowed[item->producer] = item->number + 1;
        }
    }
    return 0;
}

int main(void) {
    thrd_t threads[THREADS];
    for (uintptr_t t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], produce_and_consume, (void *)t) != thrd_success) abort();
    }
    produce_and_consume(0);
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    int once = 0, items = THREADS * ITEMS_EACH;
    for (int t = 0; t < THREADS; t++) {
        for (int number = 0; number < ITEMS_EACH; number++) once += times_received[t][number] == 1;
    }
    printf("queue: %d of %d items received once, %d out of order\n", once, items, out_of_order);
    return once == items && out_of_order == 0 && !dequeue() ? EXIT_SUCCESS : EXIT_FAILURE;
}
