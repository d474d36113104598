/* Read-copy-update: the writer fills a node and publishes a pointer to it, and reuses the old node
 * once every reader has left it.
 *
 * Readers work as in Linux, with no fence: only the dependency orders the load of the pointer
 * before the loads through it. That is what memory_order_consume means, but compilers make an
 * acquire of it. A cache that keeps an old copy of a reused node fails here. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

_Static_assert(THREADS >= 2, "a writer needs a reader");

enum { VERSIONS = 32, NODES = 2, PAGE_BYTES = 4096, OTHER_PAGES = 16 };

struct node {
    _Alignas(64) unsigned version;
    _Alignas(64) unsigned square;
};

static struct {
    _Alignas(PAGE_BYTES) struct node *_Atomic current;
    struct node nodes[NODES];
    /* Each reader has left all nodes that are older than its version. */
    struct {
        _Alignas(64) atomic_uint version;
    } readers[THREADS];
} shared;

/* Lines at the same place in their pages compete for one set of a cache. So this work evicts the
 * pointer and spares the nodes, and the pointer is then the fresher of the two. */
static void do_other_work(void) {
    static _Alignas(PAGE_BYTES) volatile char pages[OTHER_PAGES][PAGE_BYTES];
    for (int p = 0; p < OTHER_PAGES; p++) (void)pages[p][0];
}

static int reader(void *thread) {
    for (unsigned latest = 0; latest < VERSIONS; thrd_yield()) {
        do_other_work();
        const struct node *node = atomic_load_explicit(&shared.current, memory_order_relaxed);
        unsigned version = node->version, square = node->square;
        if (version < latest || square != version * version) {
            printf("rcu: after version %u, a reader found a stale node: version %u, square %u\n", latest,
                   version, square);
            exit(EXIT_FAILURE);
        }
        if (version > latest) {
            latest = version;
            atomic_store_explicit(&shared.readers[(uintptr_t)thread].version, latest, memory_order_release);
        }
    }
    return 0;
}

static void publish(unsigned version) {
    struct node *node = &shared.nodes[version % NODES];
    node->version = version;
    node->square = version * version;
    atomic_store_explicit(&shared.current, node, memory_order_release);
}

static void await_grace_period(unsigned version) {
    for (int t = 1; t < THREADS; t++) {
        while (atomic_load_explicit(&shared.readers[t].version, memory_order_acquire) < version) thrd_yield();
    }
}

int main(void) {
    publish(0);
    thrd_t threads[THREADS];
    for (uintptr_t t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], reader, (void *)t) != thrd_success) abort();
    }
    for (unsigned version = 1; version <= VERSIONS; version++) {
        publish(version);
        await_grace_period(version);
    }
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    printf("rcu: every reader saw %d versions, whole and in order\n", VERSIONS);
    return EXIT_SUCCESS;
}
