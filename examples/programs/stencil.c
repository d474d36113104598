/* Data-parallel: heat spreads over a plate. Each thread owns a band of rows and reads its
 * neighbours' edge rows, with a barrier after each step.
 *
 * Usage: stencil [THREADS [SIDE [STEPS]]] */

#include "team.h"

static long side, steps;
static float *plates[2];

static void relax(int member) {
  const long n = side, first = 1 + share_start(n - 2, member), last = 1 + share_start(n - 2, member + 1);
  for (long step = 0; step < steps; step++) {
    const float *from = plates[step % 2];
    float *to = plates[1 - step % 2];
    for (long row = first; row < last; row++)
      for (long at = row * n + 1; at < (row + 1) * n - 1; at++)
        to[at] = (from[at - n] + from[at - 1] + from[at + 1] + from[at + n]) / 4;
    pthread_barrier_wait(&team_barrier);
  }
}

int main(int argc, char **argv) {
  team_size = (int)argument(argc, argv, 1, 4, MAX_THREADS);
  side = 2 + argument(argc, argv, 2, 126, 16384);
  steps = argument(argc, argv, 3, 20, 1000000);
  for (int copy = 0; copy < 2; copy++) {
    float *plate = plates[copy] = allocate(sizeof(float) * (size_t)(side * side));
    for (long at = 0, n = side; at < n * n; at++) plate[at] = at < n ? 100 : 0;
  }
  run_team(relax);
  printf("below the hot edge: %.3f\n", plates[steps % 2][side + side / 2]);
  return 0;
}
