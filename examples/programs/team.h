/* Runs a function on a team of threads. The main thread is member 0, so N threads use N cores. */
#ifndef TEAM_H
#define TEAM_H

#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_THREADS = 64, LINE_BYTES = 64 };

/* These exist only in a program built by `neat record`. */
void neat_roi_begin(void) __attribute__((weak));
void neat_roi_end(void) __attribute__((weak));

static int team_size;
static pthread_barrier_t team_barrier;

static inline long argument(int argc, char **argv, int index, long fallback, long limit) {
  if (index >= argc) return fallback;
  char *end;
  long value = strtol(argv[index], &end, 10);
  if (*end || value < 1 || value > limit) {
    fprintf(stderr, "%s: argument %d must be a number from 1 to %ld\n", argv[0], index, limit);
    exit(2);
  }
  return value;
}

static inline void *allocate(size_t bytes) {
  void *block = aligned_alloc(LINE_BYTES, (bytes + LINE_BYTES - 1) / LINE_BYTES * LINE_BYTES);
  if (!block) abort();
  return block;
}

static inline uint32_t next_random(uint32_t *state) {
  *state = *state * 1664525u + 1013904223u;
  return *state >> 8;
}

/* Where a member's share of `count` items starts. */
static inline long share_start(long count, int member) { return count * member / team_size; }

static void (*team_work)(int member);

static void *team_member(void *member) {
  team_work((int)(intptr_t)member);
  return NULL;
}

/* The team's work is the region of interest. */
static inline void run_team(void (*work)(int member)) {
  pthread_t threads[MAX_THREADS];
  team_work = work;
  pthread_barrier_init(&team_barrier, NULL, (unsigned)team_size);
  if (neat_roi_begin) neat_roi_begin();
  for (intptr_t member = 1; member < team_size; member++)
    if (pthread_create(&threads[member], NULL, team_member, (void *)member)) abort();
  work(0);
  for (int member = 1; member < team_size; member++) pthread_join(threads[member], NULL);
  if (neat_roi_end) neat_roi_end();
}

#endif
