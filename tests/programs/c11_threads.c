/* Synchronizes only through <threads.h>. */
#include <threads.h>

enum { WORKERS = 3 };
static int seed, results[WORKERS], finished, late[WORKERS];
static once_flag once = ONCE_FLAG_INIT;
static mtx_t mutex;
static cnd_t changed;

static void sow(void) { seed = 5; }

static int work(void *slot) {
  call_once(&once, sow);
  *(int *)slot = seed;
  mtx_lock(&mutex);
  finished++;
  cnd_signal(&changed);
  mtx_unlock(&mutex);
  late[(int *)slot - results] = 1;
  return -7;
}

int main(void) {
  thrd_t threads[WORKERS];
  mtx_init(&mutex, mtx_plain);
  cnd_init(&changed);
  for (int i = 0; i < WORKERS; i++) thrd_create(&threads[i], work, &results[i]);
  mtx_lock(&mutex);
  while (finished < WORKERS) cnd_wait(&changed, &mutex);
  mtx_unlock(&mutex);
  int wrong = 0;
  for (int i = 0; i < WORKERS; i++) wrong |= results[i] != 5;
  for (int i = 0, result; i < WORKERS; i++) wrong |= thrd_join(threads[i], &result) || result != -7 || !late[i];
  return wrong;
}
