/* Gives each thread a core. */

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
  take(&cores_lock);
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
  take(&cores_lock);
  name_thread(core, pthread_self());
  core->tid = gettid();
  drop(&cores_lock);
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
  void *routine;
  void *argument;
} starts[MAX_CORES];

static struct start start_thread(struct core *core) {
  begin_thread(core);
  record_acquire(id_of(core));
  record_stack(TAG_STACK);
  return starts[core - cores];
}

static void *run_pthread(void *core) {
  struct start start = start_thread(core);
  return ((void *(*)(void *))start.routine)(start.argument);
}

static int run_c11_thread(void *core) {
  struct start start = start_thread(core);
  return ((thrd_start_t)start.routine)(start.argument);
}

/* The new thread's core, or null if it is not recorded. */
static struct core *begin_create(void *routine, void *argument) {
  if (is_forked_child) header->child_worked = 1;
  list_modules();
  await_turn();
  if (!lock_cores()) return NULL;
  struct core *core = take_core();
  set_time(core, time_of(self));
  starts[core - cores] = (struct start){routine, argument};
  unlock_cores();
  record_release(id_of(core));
  return core;
}

static int end_create(struct core *core, const pthread_t *thread, int error) {
  lock_cores();
  if (error) core->state = FREE;
  else if (!core->tid) name_thread(core, *thread);
  unlock_cores();
  return error;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *), void *argument) {
  struct core *core = begin_create(routine, argument);
  if (!core) return REAL(pthread_create)(thread, attributes, routine, argument);
  return end_create(core, thread, REAL(pthread_create)(thread, attributes, run_pthread, core));
}

int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument) {
  struct core *core = begin_create(routine, argument);
  if (!core) return REAL(thrd_create)(thread, routine, argument);
  return end_create(core, thread, REAL(thrd_create)(thread, run_c11_thread, core));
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
JOIN_HOOK(pthread_clockjoin_np, (pthread_t thread, void **result, clockid_t id, const struct timespec *until), thread, result, id, until)
JOIN_HOOK(thrd_join, (thrd_t thread, int *result), thread, result)
