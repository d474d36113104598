/* C++ tests the guard of a local static with an acquiring load, but sets it inside libstdc++.
 * This is linked only together with that library. */

int __real___cxa_guard_acquire(void *);
void __real___cxa_guard_release(void *);

#pragma GCC visibility push(hidden)

extern const struct recorder *__neat_recorder;

static void record_guard(enum atomic_kind kind, void *guard, int order) {
  if (__neat_recorder && __neat_recorder->begin_atomic()) __neat_recorder->end_atomic(kind, guard, 1, 1, order);
}

int __wrap___cxa_guard_acquire(void *guard) {
  int must_initialize = __real___cxa_guard_acquire(guard);
  if (!must_initialize) record_guard(LOAD, guard, __ATOMIC_ACQUIRE);
  return must_initialize;
}

void __wrap___cxa_guard_release(void *guard) {
  record_guard(STORE, guard, __ATOMIC_RELEASE);
  __real___cxa_guard_release(guard);
}
