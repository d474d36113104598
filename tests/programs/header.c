/* Runs neat.h against a stand-in for the window, in which any one command can be made to fail. */
#include <assert.h>
#include <stdint.h>
#include <string.h>

static uint32_t *window(void);
#define NEAT_WINDOW window()
#define NEAT_PHYSICAL(pointer) ((uint64_t)((const volatile char *)(pointer) - (char *)shared))

static uint32_t shared[2]; /* a lock or a barrier */
#include "neat.h"

static uint32_t registers[64];
static int commands, failing; /* how many were not fences, and which of them fails */
static uint32_t fences;       /* the orders of all that were */
static uint32_t last_command;

/* Before each access, performs the command that the last one wrote. */
static uint32_t *window(void) {
    uint32_t command = registers[NEAT_REG_COMMAND / 4], op = command & 0xf;
    registers[NEAT_REG_COMMAND / 4] = 0;
    if (op == NEAT_FENCE) fences |= command & NEAT_ACQ_REL;
    if (command == 0 || op == NEAT_FENCE) return registers;
    last_command = command;

    assert(++commands < 100 && "it spins for ever");
    uint32_t address = registers[NEAT_REG_ADDRESS / 4], half = address % NEAT_WORD_BYTES / 4;
    uint32_t *word = &shared[address / 4], operand = registers[NEAT_REG_OPERAND / 4 + half];
    bool fails = commands == failing;
    registers[NEAT_REG_ERROR / 4] = fails;
    registers[NEAT_REG_RESULT / 4 + half] = fails ? 0 : *word;
    if (!fails && op == NEAT_STORE) *word = operand;
    if (!fails && op == NEAT_ADD) *word += operand;
    return registers;
}

static void start(uint32_t first, uint32_t second, int failing_command) {
    shared[0] = first;
    shared[1] = second;
    commands = 0;
    failing = failing_command;
    fences = 0;
}

static void a_failure_ends_a_lock_or_a_barrier_and_shows(void) {
    /* Released callers may hold these by address. */
    void (*lock)(neat_lock_t *) = neat_lock, (*unlock)(neat_lock_t *) = neat_unlock;
    void (*barrier)(neat_barrier_t *, uint32_t) = neat_barrier;

    for (int n = 1; n <= 4; n++) {
        start(8, 7, n); /* another core has the lock, and keeps it */
        lock((neat_lock_t *)shared);
        assert(neat_failed() && commands == n);

        start(0, 7, n); /* the other core never comes */
        barrier((neat_barrier_t *)shared, 2);
        assert(neat_failed() && commands == n);
    }
    for (int n = 1; n <= 5; n++) {
        start(1, 7, n); /* this core is the last */
        barrier((neat_barrier_t *)shared, 2);
        assert(neat_failed() && commands == n);
    }
    start(8, 7, 1);
    unlock((neat_lock_t *)shared);
    assert(neat_failed());

    start(7, 7, 0);
    lock((neat_lock_t *)shared);
    assert(!neat_failed() && shared[0] == 8 && fences == NEAT_ACQUIRE);
    start(1, 7, 0);
    barrier((neat_barrier_t *)shared, 2);
    assert(!neat_failed() && shared[1] == 8 && fences == NEAT_ACQUIRE);
}

static void restore_brings_back_every_register_that_can_be_written(void) {
    const int words[] = {NEAT_REG_OPERAND, NEAT_REG_COMPARE, NEAT_REG_RESULT};
    uint32_t before[64] = {0};
    for (int n = 0; n < 3; n++) memset(&before[words[n] / 4], n + 1, NEAT_WORD_BYTES);
    before[NEAT_REG_ADDRESS / 4] = 4;
    before[NEAT_REG_ADDRESS / 4 + 1] = 5;
    before[NEAT_REG_ERROR / 4] = 1;

    neat_context_t context;
    memcpy(registers, before, sizeof registers);
    neat_save(&context);
    memset(registers, 0, sizeof registers);
    neat_restore(&context);
    assert(memcmp(registers, before, sizeof registers) == 0);
}

int main(void) {
    a_failure_ends_a_lock_or_a_barrier_and_shows();
    restore_brings_back_every_register_that_can_be_written();

    start(0, 0, 0);
    neat_give_to_device();
    assert(fences == NEAT_RELEASE);
    start(0, 0, 0);
    neat_take_from_device();
    assert(fences == NEAT_ACQUIRE);

#ifdef NEAT_PAGE_BYTES
    neat_reclassify(&shared[1]);
    assert(!neat_failed() && last_command >> 6 == 3 && registers[NEAT_REG_ADDRESS / 4] == 4);
#endif
    return 0;
}
