// Prints the cycles that synchronization takes on two cores, as lines of `CYCLES what`. Each figure
// is the mean of a warm loop, and includes that loop.
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

enum { TURNS = 128 };

typedef struct {
    _Alignas(64) atomic_uint value;
} Line;

static Line lock, word, flags[2], tickets, served, arrivals;
static _Alignas(64) unsigned guarded;

static unsigned long cycle(void) {
    unsigned long now;
    __asm__ volatile("csrr %0, mcycle" : "=r"(now) : : "memory");
    return now;
}

// What Linux and newer compilers emit. GCC 12 would add a full fence to each.
static void publish(Line *line, unsigned value) {
    __asm__ volatile("fence rw, w; sw %1, %0" : "=A"(line->value) : "r"(value) : "memory");
}

static unsigned peek(Line *line) { return atomic_load_explicit(&line->value, memory_order_relaxed); }
static void acquire(void) { __asm__ volatile("fence r, rw" : : : "memory"); }

static void await(Line *line, unsigned value) {
    while (peek(line) != value) {}
    acquire();
}

static inline void fence(unsigned core, unsigned turn) {
    (void)core, (void)turn;
    __asm__ volatile("fence rw, rw" : : : "memory");
}

static inline void lone_sc(unsigned core, unsigned turn) {
    (void)core;
    __asm__ volatile("sc.w zero, %1, %0" : "+A"(word.value) : "r"(turn));
}

static inline void add(unsigned core, unsigned turn) {
    (void)core;
    __asm__ volatile("amoadd.w.aqrl zero, %1, %0" : "+A"(word.value) : "r"(turn) : "memory");
}

static inline void swap_lock(unsigned core, unsigned turn) {
    (void)core, (void)turn;
    while (atomic_exchange_explicit(&lock.value, 1, memory_order_relaxed)) await(&lock, 0);
    acquire();
    guarded++;
    publish(&lock, 0);
}

static inline void ticket_lock(unsigned core, unsigned turn) {
    (void)core, (void)turn;
    unsigned ticket = atomic_fetch_add_explicit(&tickets.value, 1, memory_order_relaxed);
    await(&served, ticket);
    guarded++;
    publish(&served, ticket + 1);
}

static inline void flag(unsigned core, unsigned turn) {
    if (core == 0) publish(&flags[0], turn);
    await(&flags[!core], turn);
    if (core == 1) publish(&flags[1], turn);
}

static inline void busy_flag(unsigned core, unsigned turn) {
    volatile unsigned polls = 0;
    if (core == 0) publish(&flags[0], ~turn);
    while (peek(&flags[!core]) != ~turn) polls++;
    acquire();
    if (core == 1) publish(&flags[1], ~turn);
}

static void meet(unsigned cores) {
    if (cores == 1) return;
    unsigned round = atomic_fetch_add(&arrivals.value, 1) / cores;
    while (peek(&arrivals) / cores == round) {}
}

// The second of two passes counts. A turn of all cores together is `operations` operations.
static inline __attribute__((always_inline)) void measure(
    const char *what, void step(unsigned, unsigned), unsigned core, unsigned cores, unsigned operations) {
    unsigned long began = 0;
    for (unsigned pass = 0; pass < 2; pass++) {
        meet(cores);
        began = cycle();
        for (unsigned turn = 1; turn <= TURNS; turn++) step(core, pass * TURNS + turn);
    }
    meet(cores);
    unsigned cycles = cycle() - began, count = TURNS * operations;
    if (core == 0) printf("%u %s\n", (cycles + count / 2) / count, what);
}

static int together(void *is_second) {
    unsigned core = is_second != NULL;
    measure("A flag to the other core and back", flag, core, 2, 1);
    measure("The same, with loops that store as they wait", busy_flag, core, 2, 1);
    measure("A contended swap lock, and a store under it", swap_lock, core, 2, 2);
    measure("A contended ticket lock, and a store under it", ticket_lock, core, 2, 2);
    return 0;
}

int main(void) {
    measure("A full fence with nothing to do", fence, 0, 1, 1);
    measure("An SC with no LR", lone_sc, 0, 1, 1);
    measure("An AMO with .aqrl", add, 0, 1, 1);
    measure("A free swap lock, and a store under it", swap_lock, 0, 1, 1);

    thrd_t second;
    if (thrd_create(&second, together, &second) != thrd_success) return EXIT_FAILURE;
    together(NULL);
    thrd_join(second, NULL);
    return guarded == 2 * TURNS * (1 + 2 + 2) ? EXIT_SUCCESS : EXIT_FAILURE;
}
