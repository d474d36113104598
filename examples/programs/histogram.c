/* False sharing: each thread counts its part of the samples into counters of its own, but the
 * counters of all threads for one bin lie side by side.
 *
 * Usage: histogram [THREADS [SAMPLES]] */

#include "team.h"

enum { BINS = 16 };

static long sample_count;
static uint8_t *samples;
static uint32_t *counters; /* [BINS][team_size] */

static void count(int member) {
  const uint8_t *sample = samples + share_start(sample_count, member);
  const uint8_t *end = samples + share_start(sample_count, member + 1);
  uint32_t *mine = counters + member;
  for (int stride = team_size; sample < end; sample++) mine[*sample % BINS * stride]++;
}

int main(int argc, char **argv) {
  team_size = (int)argument(argc, argv, 1, 4, MAX_THREADS);
  sample_count = argument(argc, argv, 2, 200000, 2000000000);
  samples = allocate((size_t)sample_count);
  counters = allocate(sizeof *counters * BINS * (size_t)team_size);
  uint32_t random = 1;
  for (uint8_t *sample = samples, *end = samples + sample_count; sample < end; sample++)
    *sample = (uint8_t)(next_random(&random) >> 12);
  for (int at = 0; at < BINS * team_size; at++) counters[at] = 0;
  run_team(count);
  long total = 0;
  for (int at = 0; at < BINS * team_size; at++) total += counters[at];
  printf("%ld samples counted\n", total);
  return total != sample_count;
}
