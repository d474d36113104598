/* The clock, and the ways in which a program ends. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "board.h"

int timespec_get(struct timespec *time, int base) {
    if (base != TIME_UTC) return 0;
    uint64_t ticks = CLINT_MTIME;
    time->tv_sec = ticks / MTIME_HZ;
    time->tv_nsec = ticks % MTIME_HZ * (1000000000 / MTIME_HZ);
    return base;
}

/* clang calls this for __builtin___clear_cache, and libgcc's does nothing. */
void __clear_cache(void *begin, void *end) {
    (void)begin, (void)end;
    __asm__ volatile("fence.i" ::: "memory");
}

void exit(int status) {
    FINISHER = status == EXIT_SUCCESS ? FINISHER_PASS : (uint32_t)status << 16 | FINISHER_FAIL;
    for (;;) __asm__ volatile("wfi");
}

void abort(void) { exit(EXIT_FAILURE); }

_Noreturn void report_trap(int hart, unsigned long cause, unsigned long pc, unsigned long value) {
    printf("hart %d trapped: mcause 0x%lx, mepc 0x%lx, mtval 0x%lx\n", hart, cause, pc, value);
    abort();
}
