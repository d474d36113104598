/* Makes threads synchronize in the order of their instruction counts.
 *
 * A trace fixes the order in which locks were taken. On a host with fewer processors than
 * threads, one thread would take a lock a thousand times in its time slice, and a replay could
 * only run the threads one after another. So a thread waits for its turn before it synchronizes,
 * as if each had a core of its own. Only timing changes, and no wait is unbounded. */

enum { PATIENCE_NANOSECONDS = 2000000, MAX_PATIENT_WAITS = 250, RELEASE_SLOTS = 4096 };
enum { LONG_HOLD_INSTRUCTIONS = 1000 };

static bool paced;
/* When objects were last released, by a hash of their address. */
static _Atomic uint64_t release_times[RELEASE_SLOTS];

static _Atomic uint64_t *release_time(uintptr_t id) {
  return &release_times[(id * UINT64_C(0x9e3779b97f4a7c15) >> 32) % RELEASE_SLOTS];
}

static void catch_up(struct core *core, uint64_t time) {
  if (time_of(core) < time) set_time(core, time);
}

static void record_release(uintptr_t id) {
  if (self) *release_time(id) = time_of(self);
  record_ordered(TAG_RELEASE, 0, id, 0);
}

static void record_acquire(uintptr_t id) {
  if (self) catch_up(self, *release_time(id));
  record_ordered(TAG_ACQUIRE, 0, id, 0);
}

static struct core *earliest_active(void) {
  struct core *earliest = NULL;
  for (struct core *core = cores; core < cores + cores_used; core++)
    if (core->state == ACTIVE && (!earliest || time_of(core) < time_of(earliest))) earliest = core;
  return earliest;
}

static bool lock_cores(void) {
  if (!enter()) return false;
  take(&cores_lock);
  return true;
}

/* Wakes the thread whose turn it now is. */
static void pass_turn(void) {
  struct core *next = earliest_active();
  bool asleep = next && atomic_exchange(&next->wants_turn, 0) && next != self;
  drop(&cores_lock);
  if (asleep) SYSCALL(futex, &next->wants_turn, FUTEX_WAKE_PRIVATE, 1);
}

static void unlock_cores(void) {
  pass_turn();
  leave();
}

/* A thread that was idle rejoins at the others' time. */
static void activate(struct core *core) {
  struct core *earliest = earliest_active();
  if (core->state == IDLE && earliest) catch_up(core, time_of(earliest));
  core->state = ACTIVE;
  core->waits_on = NULL;
}

static bool is_runnable(pid_t tid) {
  char path[64], status[128] = "";
  snprintf(path, sizeof path, "/proc/self/task/%d/stat", (int)tid);
  int fd = (int)SYSCALL(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return tid == 0; /* it has yet to start */
  SYSCALL(read, fd, status, sizeof status - 1);
  SYSCALL(close, fd);
  const char *name_end = strrchr(status, ')');
  return name_end && (name_end[2] == 'R' || name_end[2] == 'D');
}

/* Returns once no active thread is behind this one. */
static void await_turn(void) {
  if (!paced || !self) return;
  /* The holder of a lock does not wait, as the thread that is behind may need that lock. But one
   * that keeps it for long, as background threads do, must not run ahead of all others. */
  if (self->locks_held && time_of(self) < self->holding_since + LONG_HOLD_INSTRUCTIONS) return;
  if (!lock_cores()) return;
  int saved_errno = errno;
  activate(self);
  struct core *ahead;
  for (int waits = 0; (ahead = earliest_active()) != self; activate(self)) {
    uint64_t its_time = time_of(ahead);
    self->wants_turn = 1;
    pass_turn();
    struct timespec patience = {.tv_nsec = PATIENCE_NANOSECONDS};
    SYSCALL(futex, &self->wants_turn, FUTEX_WAIT_PRIVATE, 1, &patience);
    take(&cores_lock);
    bool stalled = ahead == earliest_active() && ahead != self && !ahead->wants_turn && time_of(ahead) == its_time;
    waits = stalled ? waits + 1 : 0;
    /* It sleeps in a call that is not replaced here, or spins in code that is not instrumented. */
    if (stalled && (waits > MAX_PATIENT_WAITS || !is_runnable(ahead->tid))) ahead->state = IDLE;
  }
  self->wants_turn = 0;
  errno = saved_errno;
  drop(&cores_lock);
  leave();
}

/* Others need not wait for this thread until `object` is signalled. */
static void begin_wait(const void *object) {
  if (!lock_cores()) return;
  self->state = IDLE;
  self->waits_on = object;
  unlock_cores();
}

static void end_wait(void) {
  if (!lock_cores()) return;
  activate(self);
  unlock_cores();
}

/* Counts waiters as running from now, not from when the host gets round to them. */
static void wake_waiters(const void *object, int count) {
  if (!lock_cores()) return;
  while (count--) {
    struct core *first = NULL;
    for (struct core *core = cores; core < cores + cores_used; core++)
      if (core->waits_on == object && (!first || time_of(core) < time_of(first))) first = core;
    if (!first) break;
    catch_up(first, time_of(self));
    activate(first);
  }
  unlock_cores();
}
