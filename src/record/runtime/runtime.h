/* The recording runtime, a library that `neat record` preloads. It stands in front of the functions
 * that synchronize and allocate, and passes every call on. Its files are compiled as one unit, so
 * all but those functions is static. */

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <malloc.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <threads.h>

/* The spool's layout. src/record/spool.rs reads it. */
enum { CHUNK_BYTES = 256 * 1024, MAX_CORES = 64, MAX_ACCESS_BYTES = 65536 };
enum tag { TAG_READ = 1, TAG_WRITE, TAG_FENCE, TAG_ACQUIRE, TAG_RELEASE, TAG_ATOMIC, TAG_REGION,
           TAG_ALLOCATE, TAG_FREE, TAG_CALLER, TAG_STACK };
enum failure { FAILED_SPOOL = 1, FAILED_THREADS };

struct spool_header {
  _Atomic uint64_t version; /* 0 until a process claims the spool */
  uint64_t finished;
  uint64_t failure;
  uint64_t failure_errno;
  uint64_t saw_foreign_thread;
  uint64_t child_worked;
  char other_program[PATH_MAX]; /* one that found the spool claimed */
  char modules[];               /* "BASE PATH" for each loaded file, until an empty string */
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
  uint64_t holding_since; /* `time` when `locks_held` last rose from 0 */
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
static pthread_mutex_t cores_lock = PTHREAD_MUTEX_INITIALIZER;
/* Null unless this process, or one that it was forked from, is recorded. */
static struct spool_header *header;
static bool is_forked_child;

/* Null when this thread is not being recorded. */
static __thread struct core *self;
static __thread bool has_exited;
