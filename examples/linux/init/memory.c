/* Pages that are copied, shared and taken away while both CPUs use them. */
#include <asm/signal.h>
#include <linux/mman.h>

#include "checks.h"
#include "system.h"

/* One word in every 256 bytes stands for a page. */
enum { PAGES = 2, WORDS = PAGES * PAGE_WORDS, STRIDE = 32 };

/* The pattern 0 is a fresh page. */
static long pattern_word(long pattern, int index) { return pattern * (index + 1); }

static void fill(volatile long *pages, long pattern) {
    for (int i = 0; i < WORDS; i += STRIDE) pages[i] = pattern_word(pattern, i);
}

static bool holds(volatile long *pages, long pattern) {
    for (int i = 0; i < WORDS; i += STRIDE) {
        if (pages[i] != pattern_word(pattern, i)) return false;
    }
    return true;
}

enum { BEFORE_FORK = 11, BY_PARENT = 22, BY_CHILD = 33, CHILD_STATUS = 42 };

static _Noreturn void run_child(long *private, long *shared, int from_parent) {
    move_to_cpu(1);
    CHECK(holds(shared, BEFORE_FORK));
    long sent = 0;
    CHECK(SYSCALL(read, from_parent, &sent, sizeof sent) == sizeof sent);
    CHECK(sent == BY_PARENT);
    CHECK(holds(private, BEFORE_FORK));
    fill(private, BY_CHILD);
    fill(shared, BY_CHILD);
    for (;;) SYSCALL(exit_group, CHILD_STATUS);
}

void check_fork(void) {
    move_to_cpu(0);
    long *private = map_pages(NULL, PAGES, MAP_PRIVATE);
    long *shared = map_pages(NULL, PAGES, MAP_SHARED);
    fill(private, BEFORE_FORK);
    fill(shared, BEFORE_FORK);
    int pipe[2];
    CHECK(SYSCALL(pipe2, pipe) == 0);

    long child = SYSCALL(clone, SIGCHLD);
    CHECK(child >= 0);
    if (child == 0) run_child(private, shared, pipe[0]);

    fill(private, BY_PARENT);
    long sent = BY_PARENT;
    CHECK(SYSCALL(write, pipe[1], &sent, sizeof sent) == sizeof sent);
    int status = 0;
    CHECK(SYSCALL(wait4, child, &status) == child);
    CHECK(status == CHILD_STATUS << 8);
    CHECK(holds(private, BY_PARENT));
    CHECK(holds(shared, BY_CHILD));
    report("fork: private pages are copied, shared ones are shared, and the child exits with #", status >> 8);
}

/* In each round CPU 1 fills the pages, and CPU 0 checks and replaces them. CPU 1 stays in user mode
 * meanwhile, so only a shootdown takes the old pages out of its TLB. */
enum { ROUNDS = 6 };
enum way { UNMAP, MAP_OVER, DISCARD, WAYS };
static long *pages;
static atomic_int filled_round, replaced_round;

static void replace_pages(int round) {
    while (filled_round != round) {
    }
    CHECK(holds(pages, round));
    enum way way = round % WAYS;
    if (way == UNMAP) CHECK(SYSCALL(munmap, pages, PAGES * PAGE_BYTES) == 0);
    if (way == DISCARD) CHECK(SYSCALL(madvise, pages, PAGES * PAGE_BYTES, MADV_DONTNEED) == 0);
    else CHECK(map_pages(pages, PAGES, MAP_PRIVATE | MAP_FIXED) == pages);
    replaced_round = round;
}

static void use_pages(int round) {
    fill(pages, round);
    filled_round = round;
    while (replaced_round != round) {
        /* The other ways never leave the address unmapped, so it can be read all along. */
        if (round % WAYS == UNMAP) continue;
        long word = *(volatile long *)pages;
        CHECK(word == pattern_word(round, 0) || word == 0);
    }
    CHECK(holds(pages, 0));
}

static void remap(int cpu) {
    for (int round = 1; round <= ROUNDS; round++) {
        if (cpu == 0) replace_pages(round);
        else use_pages(round);
    }
}

void check_remapping(void) {
    pages = map_pages(NULL, PAGES, MAP_PRIVATE);
    run_on_both_cpus(remap);
    report("mmap: pages read as zero after each of # replacements by the other CPU", ROUNDS);
}
