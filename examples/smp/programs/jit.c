/* Threads take turns at writing a function, always at the same address, and then all of them call
 * it. A stale instruction cache would give the previous function's result. */
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#ifdef __unix__
#include <sys/mman.h>
#endif

enum { ROUNDS = 24, PAGE_BYTES = 4096 };

static _Alignas(PAGE_BYTES) char code[PAGE_BYTES];
static _Alignas(64) atomic_int written_round;
static _Alignas(64) atomic_int calls;
static atomic_int wrong_results;

/* Writes a function that returns `result`, which is below 2048. */
static void compile(uint32_t result) {
#if defined(__riscv)
    const uint32_t function[] = {0x00000513 | result << 20, 0x00008067}; /* li a0, result; ret */
#elif defined(__aarch64__)
    const uint32_t function[] = {0x52800000 | result << 5, 0xd65f03c0}; /* mov w0, result; ret */
#elif defined(__x86_64__)
    const uint32_t function[] = {0x000000b8 | result << 8, 0x0000c300}; /* mov eax, result; ret */
#else
#error "there is no machine code for this architecture"
#endif
    memcpy(code, function, sizeof function);
}

static int call(void) {
    /* On RISC-V this is fence.i, which serves only the hart that executes it. */
    __builtin___clear_cache(code, code + 2 * sizeof(uint32_t));
    return ((int (*)(void))(uintptr_t)code)();
}

static int take_turns(void *thread) {
    for (int round = 1; round <= ROUNDS; round++) {
        if (round % THREADS == (intptr_t)thread) {
            while (calls < (round - 1) * THREADS) thrd_yield();
            compile(round);
            written_round = round;
        }
        while (written_round < round) thrd_yield();
        if (call() != round) wrong_results++;
        calls++;
    }
    return 0;
}

int main(void) {
#ifdef __unix__
    if (mprotect(code, sizeof code, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) abort();
#endif
    thrd_t threads[THREADS];
    for (uintptr_t t = 1; t < THREADS; t++) {
        if (thrd_create(&threads[t], take_turns, (void *)t) != thrd_success) abort();
    }
    take_turns(0);
    for (int t = 1; t < THREADS; t++) thrd_join(threads[t], NULL);

    printf("jit: %d calls of %d functions, %d wrong results\n", calls, ROUNDS, wrong_results);
    return calls == ROUNDS * THREADS && wrong_results == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
