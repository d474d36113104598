#include "runtime.h"

#define CONSOLE (*(volatile uint32_t *)0x10000000)
#define EXIT (*(volatile uint32_t *)0x10000004)

static neat_barrier_t everyone;
static uint32_t wrong_results;

static void print(const char *text) {
    while (*text) CONSOLE = *text++;
}

static void print_number(uint32_t number) {
    if (number >= 10) print_number(number / 10);
    CONSOLE = '0' + number % 10;
}

void barrier(void) { neat_barrier(&everyone, NEAT_CORES); }

void expect(const char *name, uint32_t actual, uint32_t expected) {
    print(name);
    print(" = ");
    print_number(actual);
    if (actual != expected) {
        print(", but should be ");
        print_number(expected);
        wrong_results++;
    }
    print("\n");
}

_Noreturn void run_core(uint32_t core) {
    work(core);
    barrier();
    if (core == 0) {
        check();
        EXIT = wrong_results;
    }
    for (;;) {
    }
}
