/* The same work behind different kinds of waiting.
 * Usage: waits KIND THREADS ROUNDS CELLS
 *
 * In each round a thread updates its cells from its neighbour's, and one thread does much more. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_THREADS = 64, MOST_CELLS = 4096, EXTRA_PASSES = 8 };
#define OWN_LINE _Alignas(64)

static int threads, rounds, cells;
static OWN_LINE long grid[2][MOST_THREADS][MOST_CELLS];

static pthread_barrier_t barrier;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static OWN_LINE atomic_int arrivals;
static OWN_LINE atomic_int sense;
static OWN_LINE atomic_int lock;
static OWN_LINE int guarded_arrivals;
static OWN_LINE volatile int plain_round;
static struct { OWN_LINE volatile int round; } plain_arrivals[MOST_THREADS];
static __thread int own_sense;

static void pause_briefly(void) { __asm__ volatile("" ::: "memory"); }

static void blocking(int me, int round) { pthread_barrier_wait(&barrier); }

static void sense_reversing(int me, int round) {
  own_sense = !own_sense;
  if (++arrivals == threads) {
    arrivals = 0;
    sense = own_sense;
  }
  while (sense != own_sense) pause_briefly();
}

static void counter(int me, int round) {
  arrivals++;
  while (arrivals < round * threads) {}
}

static void yielding(int me, int round) {
  if (++arrivals == round * threads) sense = round;
  for (int tries = 1; sense < round; tries++)
    if (tries % 4 == 0) sched_yield();
}

static void backing_off(int me, int round) {
  if (++arrivals == round * threads) sense = round;
  for (int delay = 1; sense < round; delay *= delay < 512 ? 2 : 1)
    for (int i = 0; i < delay; i++) pause_briefly();
}

static void under_mutex(int me, int round) {
  pthread_mutex_lock(&mutex);
  int seen = ++guarded_arrivals;
  pthread_mutex_unlock(&mutex);
  while (seen < round * threads) {
    pthread_mutex_lock(&mutex);
    seen = guarded_arrivals;
    pthread_mutex_unlock(&mutex);
  }
}

static void plain_flag(int me, int round) {
  if (++arrivals == round * threads) plain_round = round;
  while (plain_round < round) {}
}

static void plain_flags(int me, int round) {
  if (me) {
    plain_arrivals[me].round = round;
    while (plain_round < round) {}
  } else {
    for (int other = 1; other < threads; other++)
      while (plain_arrivals[other].round < round) {}
    plain_round = round;
  }
}

static void take_mutex(void) { pthread_mutex_lock(&mutex); }
static void free_mutex(void) { pthread_mutex_unlock(&mutex); }
static void free_lock(void) { atomic_store_explicit(&lock, 0, memory_order_release); }

static void test_and_set(void) {
  while (atomic_exchange_explicit(&lock, 1, memory_order_acquire)) {}
}

static void test_and_test_and_set(void) {
  do
    while (atomic_load_explicit(&lock, memory_order_relaxed)) pause_briefly();
  while (atomic_exchange_explicit(&lock, 1, memory_order_acquire));
}

static void compare_and_swap(void) {
  for (int free = 0; !atomic_compare_exchange_weak(&lock, &free, 1); free = 0) {}
}

/* With a lock, the threads also work one at a time. */
static const struct kind {
  const char *name;
  void (*wait)(int me, int round), (*take)(void), (*give)(void);
} kinds[] = {
    {"blocking", blocking},
    {"sense", sense_reversing},
    {"counter", counter},
    {"yield", yielding},
    {"back-off", backing_off},
    {"under-mutex", under_mutex},
    {"volatile", plain_flag},
    {"volatile-only", plain_flags},
    {"mutex", blocking, take_mutex, free_mutex},
    {"tas", blocking, test_and_set, free_lock},
    {"ttas", blocking, test_and_test_and_set, free_lock},
    {"cas", blocking, compare_and_swap, free_lock},
    {NULL},
}, *kind = kinds;

static void *run(void *argument) {
  int me = (int)(long)argument;
  for (int round = 1; round <= rounds; round++) {
    long *to = grid[round % 2][me], *from = grid[(round + 1) % 2][(me + 1) % threads];
    if (kind->take) kind->take();
    for (int pass = round % threads == me ? EXTRA_PASSES : 1; pass > 0; pass--)
      for (int cell = 0; cell < cells; cell++) to[cell] += from[cell] + pass;
    if (kind->give) kind->give();
    kind->wait(me, round);
  }
  return NULL;
}

int main(int argc, char **argv) {
  while (argc == 5 && kind->name && strcmp(kind->name, argv[1])) kind++;
  if (argc != 5 || !kind->name) return fputs("usage: waits KIND THREADS ROUNDS CELLS\n", stderr), 2;
  threads = atoi(argv[2]), rounds = atoi(argv[3]), cells = atoi(argv[4]);
  pthread_t others[MOST_THREADS];
  pthread_barrier_init(&barrier, NULL, threads);
  for (long me = 1; me < threads; me++) pthread_create(&others[me], NULL, run, (void *)me);
  run(0);
  for (int me = 1; me < threads; me++) pthread_join(others[me], NULL);
}
