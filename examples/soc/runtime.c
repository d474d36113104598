#include "runtime.h"

#define CONSOLE (*(volatile uint32_t *)0x10000000)
#define EXIT (*(volatile uint32_t *)0x10000004)

static uint32_t wrong_results;

static void print(const char *text) {
    while (*text) CONSOLE = *text++;
}

static void print_number(uint32_t number) {
    if (number >= 10) print_number(number / 10);
    CONSOLE = '0' + number % 10;
}

#if __has_include("neat.h")
#include "neat.h"

static neat_barrier_t everyone;

void barrier(void) { neat_barrier(&everyone, CORES); }
#else
/* With no window, plain loads and stores are all that there is, and all that it takes. */
static volatile uint32_t arrivals[CORES];

void barrier(void) {
    uint32_t core = (uintptr_t)__builtin_frame_address(0) / 4096 % CORES;
    uint32_t round = ++arrivals[core];
    for (int other = 0; other < CORES; other++) {
        while (arrivals[other] < round) {
        }
    }
}
#endif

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
