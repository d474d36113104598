/* Mutexes, spin locks, read-write locks, condition variables, semaphores, barriers and once, of
 * pthreads and of C11.
 * A release is recorded before the real call and an acquire after it, so their order is true. */

static int locked(const volatile void *lock, int error) {
  if (error && error != EOWNERDEAD) return error;
  record_acquire((uintptr_t)lock);
  if (self && !self->locks_held++) self->holding_since = time_of(self);
  return error;
}

static void unlocking(uintptr_t id) {
  record_release(id);
  if (self && self->locks_held) self->locks_held--;
}

/* Readers release the id after the lock's own, which only writers acquire. */
static int write_locked(pthread_rwlock_t *lock, int error) {
  if (!error) record_acquire((uintptr_t)lock + 1);
  return locked(lock, error);
}

#define LOCK_HOOK(name, on_return, parameters, ...)   \
  int name parameters {                               \
    await_turn();                                     \
    return on_return(lock, REAL(name)(__VA_ARGS__));  \
  }
#define LOCK_HOOKS(prefix, verb, type, on_return)                                                        \
  LOCK_HOOK(prefix##verb, on_return, (type *lock), lock)                                                 \
  LOCK_HOOK(prefix##try##verb, on_return, (type *lock), lock)                                            \
  LOCK_HOOK(prefix##timed##verb, on_return, (type *lock, const struct timespec *until), lock, until)     \
  LOCK_HOOK(prefix##clock##verb, on_return, (type *lock, clockid_t id, const struct timespec *until), lock, id, until)
LOCK_HOOKS(pthread_mutex_, lock, pthread_mutex_t, locked)
LOCK_HOOKS(pthread_rwlock_, rdlock, pthread_rwlock_t, locked)
LOCK_HOOKS(pthread_rwlock_, wrlock, pthread_rwlock_t, write_locked)
LOCK_HOOK(pthread_spin_lock, locked, (pthread_spinlock_t *lock), lock)
LOCK_HOOK(pthread_spin_trylock, locked, (pthread_spinlock_t *lock), lock)
LOCK_HOOK(mtx_lock, locked, (mtx_t *lock), lock)
LOCK_HOOK(mtx_trylock, locked, (mtx_t *lock), lock)
LOCK_HOOK(mtx_timedlock, locked, (mtx_t *lock, const struct timespec *until), lock, until)

#define UNLOCK_HOOK(name, type) \
  int name(type *lock) {        \
    unlocking((uintptr_t)lock); \
    return REAL(name)(lock);    \
  }
UNLOCK_HOOK(pthread_mutex_unlock, pthread_mutex_t)
UNLOCK_HOOK(pthread_spin_unlock, pthread_spinlock_t)
UNLOCK_HOOK(mtx_unlock, mtx_t)

int pthread_rwlock_unlock(pthread_rwlock_t *lock) {
  bool is_reader = !self || lock->__data.__cur_writer != self->tid;
  unlocking((uintptr_t)lock + is_reader);
  return REAL(pthread_rwlock_unlock)(lock);
}

/* Runs on cancellation too, which also takes the mutex again. */
static void relocked(void *mutex) {
  end_wait();
  record_acquire((uintptr_t)mutex);
}

#define CONDITION_HOOK(name, parameters, ...)  \
  int name parameters {                        \
    int error;                                 \
    record_release((uintptr_t)mutex);          \
    begin_wait(condition);                     \
    pthread_cleanup_push(relocked, mutex);     \
    error = REAL(name)(__VA_ARGS__);           \
    pthread_cleanup_pop(true);                 \
    return error;                              \
  }
CONDITION_HOOK(pthread_cond_wait, (pthread_cond_t *condition, pthread_mutex_t *mutex), condition, mutex)
CONDITION_HOOK(pthread_cond_timedwait, (pthread_cond_t *condition, pthread_mutex_t *mutex, const struct timespec *until),
               condition, mutex, until)
CONDITION_HOOK(pthread_cond_clockwait,
               (pthread_cond_t *condition, pthread_mutex_t *mutex, clockid_t id, const struct timespec *until),
               condition, mutex, id, until)
CONDITION_HOOK(cnd_wait, (cnd_t *condition, mtx_t *mutex), condition, mutex)
CONDITION_HOOK(cnd_timedwait, (cnd_t *condition, mtx_t *mutex, const struct timespec *until), condition, mutex, until)

#define SIGNAL_HOOK(name, type, waiters) \
  int name(type *condition) {            \
    wake_waiters(condition, waiters);    \
    return REAL(name)(condition);        \
  }
SIGNAL_HOOK(pthread_cond_signal, pthread_cond_t, 1)
SIGNAL_HOOK(pthread_cond_broadcast, pthread_cond_t, MAX_CORES)
SIGNAL_HOOK(cnd_signal, cnd_t, 1)
SIGNAL_HOOK(cnd_broadcast, cnd_t, MAX_CORES)

int sem_trywait(sem_t *semaphore) {
  await_turn();
  int failed = REAL(sem_trywait)(semaphore);
  if (!failed) record_acquire((uintptr_t)semaphore);
  return failed;
}

#define SEMAPHORE_HOOK(name, parameters, ...)          \
  int name parameters {                                \
    if (!self) return REAL(name)(__VA_ARGS__);         \
    pthread_testcancel();                              \
    if (!sem_trywait(semaphore)) return 0;             \
    begin_wait(semaphore);                             \
    int failed = REAL(name)(__VA_ARGS__);              \
    end_wait();                                        \
    if (!failed) record_acquire((uintptr_t)semaphore); \
    return failed;                                     \
  }
SEMAPHORE_HOOK(sem_wait, (sem_t *semaphore), semaphore)
SEMAPHORE_HOOK(sem_timedwait, (sem_t *semaphore, const struct timespec *until), semaphore, until)
SEMAPHORE_HOOK(sem_clockwait, (sem_t *semaphore, clockid_t id, const struct timespec *until), semaphore, id, until)

int sem_post(sem_t *semaphore) {
  await_turn();
  record_release((uintptr_t)semaphore);
  wake_waiters(semaphore, 1);
  return REAL(sem_post)(semaphore);
}

/* Guarded by `cores_lock`. */
static struct barrier {
  struct barrier *next;
  pthread_barrier_t *address;
  unsigned count;
  uint64_t arrivals;
} *barriers;

static struct barrier *barrier_at(pthread_barrier_t *address) {
  struct barrier *barrier = barriers;
  while (barrier && barrier->address != address) barrier = barrier->next;
  if (barrier) return barrier;
  /* Not from `malloc`: the program's allocator may hold a lock of its own and want `cores_lock`. */
  enum { BATCH = 1024 };
  static struct barrier *spare, *spare_end;
  if (spare == spare_end) {
    spare = REAL(mmap)(NULL, BATCH * sizeof *spare, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (spare == MAP_FAILED) give_up(FAILED_SPOOL, ENOMEM);
    spare_end = spare + BATCH;
  }
  barrier = spare++;
  *barrier = (struct barrier){.next = barriers, .address = address, .count = UINT_MAX};
  return barriers = barrier;
}

int pthread_barrier_init(pthread_barrier_t *address, const pthread_barrierattr_t *attributes, unsigned count) {
  if (count && lock_cores()) {
    struct barrier *barrier = barrier_at(address);
    barrier->count = count;
    barrier->arrivals = 0;
    unlock_cores();
  }
  return REAL(pthread_barrier_init)(address, attributes, count);
}

int pthread_barrier_wait(pthread_barrier_t *address) {
  await_turn();
  if (!lock_cores()) return REAL(pthread_barrier_wait)(address);
  struct barrier *barrier = barrier_at(address);
  uint64_t arrival = barrier->arrivals++;
  /* Rounds alternate between two ids, or a slow thread's acquire would wait for a quick
   * thread's release in the next round. */
  uintptr_t id = (uintptr_t)address + arrival / barrier->count % 2;
  bool is_last = (arrival + 1) % barrier->count == 0;
  unlock_cores();
  record_release(id);
  if (is_last) wake_waiters(address, MAX_CORES);
  else begin_wait(address);
  int result = REAL(pthread_barrier_wait)(address);
  end_wait();
  record_acquire(id);
  return result;
}

static __thread struct once {
  void *control;
  void (*routine)(void);
} current_once;

static void run_once(void) {
  struct once once = current_once;
  once.routine();
  record_release((uintptr_t)once.control);
}

int pthread_once(pthread_once_t *control, void (*routine)(void)) {
  current_once = (struct once){control, routine};
  int error = REAL(pthread_once)(control, run_once);
  record_acquire((uintptr_t)control);
  return error;
}

void call_once(once_flag *control, void (*routine)(void)) {
  current_once = (struct once){control, routine};
  REAL(call_once)(control, run_once);
  record_acquire((uintptr_t)control);
}
