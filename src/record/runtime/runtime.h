/* The recording runtime, which `neat record cc` links in place of libtsan.
 * The other files are compiled as one unit, so everything here is static. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <threads.h>
#include <unistd.h>

/* The spool's layout. src/record/spool.rs reads it. */
enum { SPOOL_VERSION = 1, CHUNK_BYTES = 256 * 1024, MAX_CORES = 64, MAX_ACCESS_BYTES = 65536 };
enum tag { TAG_READ = 1, TAG_WRITE, TAG_FENCE, TAG_ACQUIRE, TAG_RELEASE, TAG_ATOMIC, TAG_REGION, TAG_ALLOCATE, TAG_FREE };
enum failure { FAILED_SPOOL = 1, FAILED_THREADS };

struct spool_header {
  _Atomic uint64_t version; /* 0 until a process claims the spool */
  uint64_t finished;
  uint64_t failure;
  uint64_t failure_errno;
  uint64_t saw_foreign_thread;
};

/* Records go straight into a shared mapping of the spool, so a crash loses none. */
struct stream {
  uint64_t *chunk, *next, *end;
};

/* A thread runs on the lowest core that is free, and the core's streams outlive it. */
struct core {
  _Alignas(64) struct stream events, heap;
  uint64_t records;       /* in `events` */
  uint64_t work;          /* instructions since the last record */
  _Atomic uint64_t time;  /* instructions in all, plus waiting */
  unsigned locks_held;
  bool busy;              /* keeps a signal handler's events out of a half-written record */

  /* Guarded by `cores_lock`. */
  enum { FREE, ACTIVE, IDLE, EXITED } state;
  const void *waits_on;
  pthread_t thread;
  pid_t tid;
  _Atomic uint32_t wants_turn; /* a futex */
};

static struct core cores[MAX_CORES];
static int cores_used;
/* C11's mutex does not pass through the pthread functions that are replaced here. */
static mtx_t cores_lock;
static struct spool_header *header;

/* Null when the program is not being recorded. */
static __thread struct core *self __attribute__((tls_model("initial-exec")));

static __thread bool has_exited __attribute__((tls_model("initial-exec")));

static void *find_real(const char *name) {
  /* Without a version, some glibcs give condition variables of an older layout. */
  void *found = strncmp(name, "pthread_cond_", 13) ? NULL : dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
  return found ? found : dlsym(RTLD_NEXT, name);
}

/* The C library's own version of a function that is replaced here. */
#define REAL(name)                                  \
  ({                                                \
    static __typeof__(name) *_Atomic real;          \
    if (!real) real = find_real(#name);             \
    real;                                           \
  })
