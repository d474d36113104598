/* Threads that contend through atomics and futexes, and one that changes its CPU. */
#include "checks.h"
#include "system.h"

/* Holds the first thread until the second is there, so that they really contend. */
static void start_together(atomic_int *arrivals) {
    int partner_arrives = atomic_fetch_add(arrivals, 1) | 1;
    while (*arrivals <= partner_arrives) {
    }
}

enum { ADDITIONS = 200 };
static atomic_int adders, added, swapped;

static void add(int cpu) {
    start_together(&adders);
    for (int i = 0; i < ADDITIONS; i++) {
        atomic_fetch_add_explicit(&added, 1 + cpu, memory_order_relaxed);
        int seen = atomic_load_explicit(&swapped, memory_order_relaxed);
        while (!atomic_compare_exchange_weak(&swapped, &seen, seen + 1 + cpu)) {
        }
    }
}

void check_atomics(void) {
    run_on_both_cpus(add);
    CHECK(added == 3 * ADDITIONS);
    CHECK(swapped == 3 * ADDITIONS);
    report("atomics: none of # AMOs and as many LR/SC updates is lost", 2 * ADDITIONS);
}

/* The mutex of Drepper's "Futexes are tricky". */
enum { UNLOCKED, LOCKED, CONTENDED };
static atomic_int mutex;

static void lock(void) {
    int state = UNLOCKED;
    if (atomic_compare_exchange_strong(&mutex, &state, LOCKED)) return;
    while (atomic_exchange(&mutex, CONTENDED) != UNLOCKED) futex_wait(&mutex, CONTENDED);
}

static void unlock(void) {
    if (atomic_exchange(&mutex, UNLOCKED) == CONTENDED) futex_wake(&mutex);
}

enum { ENTRIES = 24, ENTRIES_PER_START = 3 };
static atomic_int contenders;
static int entries, last_holder, changes_of_holder;

static void contend(int cpu) {
    for (int i = 0; i < ENTRIES; i++) {
        /* The mutex is not fair: one thread could finish while the other wakes up. */
        if (i % ENTRIES_PER_START == 0) start_together(&contenders);
        lock();
        int before = entries;
        /* System calls inside the lock and outside it give the other thread time to come. */
        CHECK(current_cpu() == cpu);
        entries = before + 1;
        changes_of_holder += last_holder != cpu;
        last_holder = cpu;
        unlock();
        CHECK(current_cpu() == cpu);
    }
}

void check_mutex(void) {
    run_on_both_cpus(contend);
    CHECK(entries == 2 * ENTRIES);
    report("mutex: no update is lost in # changes of its holder", changes_of_holder);
}

enum { HANDOFFS = 12, MESSAGE_WORDS = 32 };
static atomic_int turn, sleeps;
static long message[MESSAGE_WORDS];

static void take_turns(int cpu) {
    for (int mine = cpu; mine < HANDOFFS; mine += 2) {
        for (int seen; (seen = turn) != mine;) sleeps += futex_wait(&turn, seen);
        for (int i = 0; i < MESSAGE_WORDS; i++) {
            CHECK(message[i] == mine * i);
            message[i] += i;
        }
        turn = mine + 1;
        futex_wake(&turn);
    }
}

void check_futex_handoff(void) {
    run_on_both_cpus(take_turns);
    CHECK(turn == HANDOFFS);
    report("futex: every message arrives whole, after # sleeps", sleeps);
}

enum { MIGRATIONS = 6, LUGGAGE_WORDS = 128 };

/* No fence here: the kernel's own must carry the stores along. */
void check_migration(void) {
    static volatile long luggage[LUGGAGE_WORDS];
    for (int move = 0; move < MIGRATIONS; move++) {
        move_to_cpu((move + 1) % 2);
        for (int i = 0; i < LUGGAGE_WORDS; i++) {
            CHECK(luggage[i] == move * i);
            luggage[i] += i;
        }
    }
    report("migration: stores follow a thread through # moves", MIGRATIONS);
}
