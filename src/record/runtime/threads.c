/* Starts and ends the recording, and gives each thread a core. */

static pthread_key_t exit_key;

/* No object has so low an address. */
static uintptr_t id_of(struct core *core) { return 1 + (uintptr_t)(core - cores); }

static void record_stack(enum tag tag) {
  pthread_attr_t attributes;
  void *stack;
  size_t size;
  if (pthread_getattr_np(pthread_self(), &attributes)) return;
  if (!pthread_attr_getstack(&attributes, &stack, &size)) record_block(tag, stack, size);
  pthread_attr_destroy(&attributes);
}

/* A key's destructor sees every way to end a thread. It puts itself off to the last round,
 * so that the program's own destructors are recorded. */
static void end_thread(void *rounds) {
  if ((uintptr_t)rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(exit_key, (char *)rounds + 1);
    return;
  }
  if (!self) return;
  await_turn();
  record_release(id_of(self));
  record_stack(TAG_FREE);
  wake_waiters(self, MAX_CORES);
  mtx_lock(&cores_lock);
  self->state = EXITED;
  self->waits_on = NULL;
  has_exited = true;
  self = NULL;
  pass_turn();
}

static struct core *core_of(pthread_t thread) {
  for (struct core *core = cores; core < cores + cores_used; core++)
    if (core->thread == thread) return core;
  return NULL;
}

/* The handle of a thread that has ended is given out again. */
static void name_thread(struct core *core, pthread_t thread) {
  struct core *earlier = core_of(thread);
  if (earlier) earlier->thread = 0;
  core->thread = thread;
}

static void begin_thread(struct core *core) {
  mtx_lock(&cores_lock);
  name_thread(core, pthread_self());
  core->tid = gettid();
  mtx_unlock(&cores_lock);
  self = core;
  pthread_setspecific(exit_key, (void *)1);
}

/* Prefers a core whose last thread was joined: sharing it then adds no order to the trace. */
static struct core *take_core(void) {
  struct core *core = cores;
  while (core < cores + MAX_CORES && core->state != FREE) core++;
  if (core == cores + MAX_CORES) {
    for (core = cores; core < cores + MAX_CORES && core->state != EXITED;) core++;
    if (core == cores + MAX_CORES) give_up(FAILED_THREADS, 0);
  }
  if (core == cores + cores_used) cores_used++;
  core->state = ACTIVE;
  core->thread = 0;
  core->tid = 0;
  core->locks_held = 0;
  return core;
}

static struct start {
  void *(*routine)(void *);
  void *argument;
} starts[MAX_CORES];

static void *run_thread(void *argument) {
  struct core *core = argument;
  begin_thread(core);
  record_acquire(id_of(core));
  record_stack(TAG_ALLOCATE);
  return starts[core - cores].routine(starts[core - cores].argument);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *), void *argument) {
  await_turn();
  if (!lock_cores()) return REAL(pthread_create)(thread, attributes, routine, argument);
  struct core *core = take_core();
  set_time(core, time_of(self));
  starts[core - cores] = (struct start){routine, argument};
  unlock_cores();
  record_release(id_of(core));
  int error = REAL(pthread_create)(thread, attributes, run_thread, core);
  lock_cores();
  if (error) core->state = FREE;
  else if (!core->tid) name_thread(core, *thread);
  unlock_cores();
  return error;
}

static struct core *begin_join(pthread_t thread) {
  await_turn();
  if (!lock_cores()) return NULL;
  struct core *core = core_of(thread);
  if (core && core->state != EXITED) {
    self->state = IDLE;
    self->waits_on = core;
  }
  unlock_cores();
  return core;
}

static int end_join(struct core *core, pthread_t thread, int error) {
  end_wait();
  if (error || !core) return error;
  record_acquire(id_of(core));
  lock_cores();
  /* By now the handle may be a new thread's, and so may the core. */
  if (core->state == EXITED && (!core->thread || core->thread == thread)) core->state = FREE;
  unlock_cores();
  return error;
}

#define JOIN_HOOK(name, parameters, ...)                    \
  int name parameters {                                     \
    struct core *core = begin_join(thread);                 \
    return end_join(core, thread, REAL(name)(__VA_ARGS__)); \
  }
JOIN_HOOK(pthread_join, (pthread_t thread, void **result), thread, result)
JOIN_HOOK(pthread_tryjoin_np, (pthread_t thread, void **result), thread, result)
JOIN_HOOK(pthread_timedjoin_np, (pthread_t thread, void **result, const struct timespec *until), thread, result, until)

static void stop_in_child(void) {
  self = NULL;
  header = NULL;
}

/* Every instrumented file calls this from a constructor. */
void __tsan_init(void) {
  static bool initialized;
  if (initialized) return;
  initialized = true;
  mtx_init(&cores_lock, mtx_plain);
  mtx_init(&atomics_lock, mtx_plain);
  mtx_init(&wide_lock, mtx_plain);
  if (!claim_spool()) return;
  paced = !getenv("NEAT_RECORD_UNPACED");
  /* Each thread gets an arena of its own, as it would on a host with a processor for each. */
  mallopt(M_ARENA_MAX, MAX_CORES);
  pthread_key_create(&exit_key, end_thread);
  pthread_atfork(NULL, NULL, stop_in_child);
  begin_thread(take_core());
}

static __attribute__((destructor(101))) void finish_recording(void) {
  if (!header) return;
  if (self) record_local(TAG_READ, 0, 0);
  header->finished = 1;
}
