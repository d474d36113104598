/* A background thread keeps a lock of its own while it polls under a shared one, until the main
 * thread has done a fixed amount of work. */
#include <pthread.h>

static pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER, shared = PTHREAD_MUTEX_INITIALIZER;
static int rounds_left = 3000;

static int rounds_after(int step) {
  pthread_mutex_lock(&shared);
  int left = rounds_left -= step;
  pthread_mutex_unlock(&shared);
  return left;
}

static void *watch(void *unused) {
  pthread_mutex_lock(&own);
  while (rounds_after(0)) {}
  pthread_mutex_unlock(&own);
  return unused;
}

int main(void) {
  pthread_t watcher;
  pthread_create(&watcher, NULL, watch, NULL);
  while (rounds_after(1))
    for (volatile int work = 0; work < 20; work++) {}
  return pthread_join(watcher, NULL);
}
