/* What the programs share. Every core runs `work`; when all are done, core 0 runs `check`. */
#ifndef RUNTIME_H
#define RUNTIME_H

#include <stdbool.h>
#include <stdint.h>

enum { CORES = 4, LINE_BYTES = 32 };

void work(uint32_t core);
void check(void);

/* Waits for all cores. */
void barrier(void);

/* Prints a result, and makes the run fail unless it is the one expected. */
void expect(const char *name, uint32_t actual, uint32_t expected);

#endif
