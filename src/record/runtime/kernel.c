/* Raw futexes, and the other calls in which a thread sleeps. */

#define FUTEX(...) SYSCALL(futex, __VA_ARGS__)

/* A wake is a release, and the end of a wait an acquire, as the kernel's own locks make them. */
static long futex(word address, word operation, word value, word limit, word second, word mask) {
  long result;
  switch (operation & FUTEX_CMD_MASK) {
    case FUTEX_WAIT:
    case FUTEX_WAIT_BITSET:
    case FUTEX_WAIT_REQUEUE_PI:
    case FUTEX_LOCK_PI:
    case FUTEX_TRYLOCK_PI:
      begin_wait((void *)address);
      result = FUTEX(address, operation, value, limit, second, mask);
      end_wait();
      if (result >= 0 || errno == EAGAIN) record_acquire(address);
      return result;
    case FUTEX_WAKE:
    case FUTEX_WAKE_BITSET:
    case FUTEX_WAKE_OP:
    case FUTEX_REQUEUE:
    case FUTEX_CMP_REQUEUE:
    case FUTEX_CMP_REQUEUE_PI:
    case FUTEX_UNLOCK_PI:
      await_turn();
      record_release(address);
      if ((operation & FUTEX_CMD_MASK) == FUTEX_WAKE_OP) record_release(second);
      wake_waiters((void *)address, (uint32_t)value < MAX_CORES ? (int)value : MAX_CORES);
      break;
  }
  return FUTEX(address, operation, value, limit, second, mask);
}

long syscall(long number, ...) {
  word given[6];
  va_list rest;
  va_start(rest, number);
  for (int index = 0; index < 6; index++) given[index] = va_arg(rest, word);
  va_end(rest);
  if (number == SYS_futex) return futex(given[0], given[1], given[2], given[3], given[4], given[5]);
  if (number == SYS_sched_setaffinity && processors()) return 0;
  if (number == SYS_sched_getaffinity && processors()) {
    allow_all(given[1], (cpu_set_t *)given[2]);
    return MAX_CORES / CHAR_BIT;
  }
  return REAL(syscall)(number, given[0], given[1], given[2], given[3], given[4], given[5]);
}

/* These order nothing. Pacing would find the sleeper by itself, but only after its patience. */
#define SLEEP_HOOK(type, name, parameters, ...) \
  type name parameters {                        \
    begin_wait(NULL);                           \
    type result = REAL(name)(__VA_ARGS__);      \
    end_wait();                                 \
    return result;                              \
  }
SLEEP_HOOK(int, epoll_wait, (int fd, struct epoll_event *events, int count, int limit), fd, events, count, limit)
SLEEP_HOOK(int, epoll_pwait, (int fd, struct epoll_event *events, int count, int limit, const sigset_t *mask), fd, events, count, limit, mask)
SLEEP_HOOK(int, poll, (struct pollfd *fds, nfds_t count, int limit), fds, count, limit)
SLEEP_HOOK(int, select, (int count, fd_set *in, fd_set *out, fd_set *odd, struct timeval *limit), count, in, out, odd, limit)
SLEEP_HOOK(int, nanosleep, (const struct timespec *time, struct timespec *left), time, left)
SLEEP_HOOK(int, clock_nanosleep, (clockid_t id, int flags, const struct timespec *time, struct timespec *left), id, flags, time, left)
SLEEP_HOOK(int, usleep, (useconds_t time), time)
SLEEP_HOOK(unsigned, sleep, (unsigned time), time)
