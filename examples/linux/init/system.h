/* What init needs of a C library. Debian has none for harts without floating point. */
#pragma once

#include <asm/unistd.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum { PAGE_BYTES = 4096, PAGE_WORDS = PAGE_BYTES / sizeof(long) };

long system_call(long number, long a, long b, long c, long d, long e, long f);

/* SYSCALL(name, arguments...) gives the result, or minus the number of the error. */
#define SYSCALL(name, ...) SYSCALL_PADDED(__NR_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define SYSCALL_PADDED(number, a, b, c, d, e, f, ...) \
    system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

/* A false condition ends the process. If that is init, the kernel panics. */
#define CHECK(condition) ((condition) ? (void)0 : fail(__func__, #condition))
_Noreturn void fail(const char *function, const char *condition);

void open_log(void);
/* Logs one line, with `number` in the place of a `#`. */
void report(const char *text, unsigned number);

/* `address` may be NULL, and `flags` is MAP_PRIVATE or MAP_SHARED and perhaps more. */
long *map_pages(void *address, int pages, int flags);

int current_cpu(void);
void move_to_cpu(int cpu);

/* Returns whether it slept, which it does unless *word has changed already. */
bool futex_wait(atomic_int *word, int value);
void futex_wake(atomic_int *word);

/* Runs work(0) on CPU 0 and, in a new thread, work(1) on CPU 1. Returns when both have. */
void run_on_both_cpus(void (*work)(int cpu));
