/* The main thread fills a buffer and another copies it, ordered only by what argv[1] names. */
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

char buffer[100], copy[100];
static const char *kind;
static int ready, pipe_ends[2];
static atomic_int flag;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_spinlock_t spin;
static pthread_barrier_t barrier;
static sem_t semaphore;

static int is(const char *name) { return !strcmp(kind, name); }
static void fill(void) { memset(buffer, 7, sizeof buffer); }
static void take(void) { memcpy(copy, buffer, sizeof buffer); }

/* The recorder does not see a pipe, so it orders the run but not the trace. */
static void send_unseen(void) {
  if (write(pipe_ends[1], "", 1) != 1) abort();
}

static void await_unseen(void) {
  char byte;
  if (read(pipe_ends[0], &byte, 1) != 1) abort();
}

static void *scribble_on_heap(void) {
  void *block = malloc(5000);
  memset(block, 1, 5000);
  return block;
}

/* Both threads get the same page, one after the other. */
static void scribble_on_mapping(void) {
  char *page = mmap((void *)(1L << 36), 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  memset(page, 1, 100);
  munmap(page, 4096);
}

static void produce(void) {
  if (is("mutex")) pthread_mutex_lock(&mutex), fill(), pthread_mutex_unlock(&mutex);
  if (is("spin")) pthread_spin_lock(&spin), fill(), pthread_spin_unlock(&spin);
  if (is("semaphore")) fill(), sem_post(&semaphore);
  if (is("barrier")) fill(), pthread_barrier_wait(&barrier), pthread_barrier_wait(&barrier), fill();
  if (is("once")) pthread_once(&once, fill);
  if (is("pipe")) fill(), send_unseen();
  if (is("atomic")) fill(), atomic_compare_exchange_strong(&flag, &(int){0}, 1);
  if (is("relaxed")) fill(), atomic_store_explicit(&flag, 1, memory_order_relaxed);
  if (is("fence")) {
    fill();
    atomic_thread_fence(memory_order_release);
    atomic_fetch_sub_explicit(&flag, 1, memory_order_relaxed);
  }
  if (is("condition")) {
    await_unseen();
    pthread_mutex_lock(&mutex), fill(), ready = 1, pthread_mutex_unlock(&mutex);
    pthread_cond_signal(&condition);
  }
  if (is("rwlock")) {
    await_unseen();
    pthread_rwlock_wrlock(&rwlock), fill(), pthread_rwlock_unlock(&rwlock);
  }
  if (is("mapping")) await_unseen(), scribble_on_mapping();
  if (is("futex")) {
    fill();
    while (syscall(SYS_futex, &ready, FUTEX_WAKE_PRIVATE, 1) != 1) usleep(100);
  }
  if (is("heap")) await_unseen(), free(scribble_on_heap());
}

static void *consume(void *block) {
  if (is("mutex")) pthread_mutex_lock(&mutex), take(), pthread_mutex_unlock(&mutex);
  if (is("spin")) pthread_spin_lock(&spin), take(), pthread_spin_unlock(&spin);
  if (is("semaphore")) sem_wait(&semaphore), take();
  if (is("barrier")) pthread_barrier_wait(&barrier), take(), pthread_barrier_wait(&barrier);
  if (is("once")) pthread_once(&once, fill), take();
  if (is("pipe")) await_unseen(), take();
  if (is("atomic") || is("relaxed")) {
    while (!atomic_load_explicit(&flag, memory_order_acquire)) {}
    take();
  }
  if (is("fence")) {
    while (!atomic_load_explicit(&flag, memory_order_relaxed)) {}
    atomic_thread_fence(memory_order_acquire);
    take();
  }
  if (is("condition")) {
    pthread_mutex_lock(&mutex);
    send_unseen();
    while (!ready) pthread_cond_wait(&condition, &mutex);
    take(), pthread_mutex_unlock(&mutex);
  }
  if (is("rwlock")) {
    for (int round = 0; round < 20; round++) {
      pthread_rwlock_rdlock(&rwlock), take(), pthread_rwlock_unlock(&rwlock);
      if (!round) send_unseen();
    }
  }
  if (is("heap")) memset(block, 2, 5000), free(block), send_unseen();
  if (is("mapping")) scribble_on_mapping(), send_unseen();
  if (is("futex")) syscall(SYS_futex, &ready, FUTEX_WAIT_PRIVATE, 0, NULL), take();
  if (is("join")) take(), fill();
  if (is("stack")) {
    char local[64];
    memset(local, 3, sizeof local), send_unseen();
  }
  while (is("crowd")) pause();
  return NULL;
}

int main(int argc, char **argv) {
  kind = argv[argc - 1];
  if (pipe(pipe_ends)) abort();
  pthread_spin_init(&spin, 0), pthread_barrier_init(&barrier, NULL, 2), sem_init(&semaphore, 0, 0);
  for (int round = 0; round < (is("join") || is("crowd") ? 100 : is("stack") ? 5 : 1); round++) {
    pthread_t thread;
    pthread_create(&thread, NULL, consume, is("heap") ? scribble_on_heap() : NULL);
    produce();
    if (is("stack")) pthread_detach(thread), await_unseen(), usleep(5000);
    else if (!is("crowd")) pthread_join(thread, NULL);
  }
  if (is("crash")) fill(), raise(SIGKILL);
  if (is("serve")) fill(), puts("serving"), fflush(stdout), pause();
  return 0;
}
