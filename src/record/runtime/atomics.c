/* C11 and C++ atomics. A lock makes each one and its record a single step. */

/* The codes of `AtomicKind` in src/trace/event.rs. */
enum atomic_kind { LOAD, STORE, SWAP, ADD, AND, OR, XOR };
enum { ACQ = 1, REL = 2 };

static mtx_t atomics_lock;

static unsigned flags_of(int order) {
  switch (order & 0xff) {
    case __ATOMIC_RELAXED: return 0;
    case __ATOMIC_CONSUME:
    case __ATOMIC_ACQUIRE: return ACQ;
    case __ATOMIC_RELEASE: return REL;
    default: return ACQ | REL;
  }
}

static bool begin_atomic(void) {
  await_turn();
  if (!enter()) return false;
  mtx_lock(&atomics_lock);
  return true;
}

/* A 16-byte atomic is recorded as one on its lower half. */
static void end_atomic(bool began, enum atomic_kind kind, const volatile void *address, size_t size, uint64_t operand, int order) {
  if (!began) return;
  unsigned flags = flags_of(order) & (kind == LOAD ? ACQ : kind == STORE ? REL : ACQ | REL);
  uint64_t detail = kind | flags << 8 | (size < 8 ? size : 8) << 16;
  append(&self->events, (uint64_t[]){event_head(TAG_ATOMIC, detail), (uintptr_t)address, next_ticket++, operand}, 4);
  mtx_unlock(&atomics_lock);
  leave();
}

#define DEFINE_EXCHANGE_IF(bits, type)                                                      \
  static bool exchange_if##bits(volatile type *at, type *expected, type value) {            \
    return __atomic_compare_exchange_n(at, expected, value, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST); \
  }                                                                                         \
  static type load##bits(const volatile type *at) { return __atomic_load_n(at, __ATOMIC_SEQ_CST); }
DEFINE_EXCHANGE_IF(8, uint8_t)
DEFINE_EXCHANGE_IF(16, uint16_t)
DEFINE_EXCHANGE_IF(32, uint32_t)
DEFINE_EXCHANGE_IF(64, uint64_t)

/* The processor's 16-byte atomics would need libatomic. */
static mtx_t wide_lock;

static __uint128_t load128(const volatile __uint128_t *at) {
  mtx_lock(&wide_lock);
  __uint128_t value = *at;
  mtx_unlock(&wide_lock);
  return value;
}

static bool exchange_if128(volatile __uint128_t *at, __uint128_t *expected, __uint128_t value) {
  mtx_lock(&wide_lock);
  bool equal = *at == *expected;
  if (equal) *at = value;
  else *expected = *at;
  mtx_unlock(&wide_lock);
  return equal;
}

/* Stores `result`, an expression of `old` and `value`, and records `kind` with `operand`. */
#define UPDATE_HOOK(bits, type, name, result, kind, operand)                      \
  type __tsan_atomic##bits##_##name(volatile type *at, type value, int order) {   \
    bool began = begin_atomic();                                                  \
    type old = load##bits(at);                                                    \
    while (!exchange_if##bits(at, &old, (type)(result))) {}                       \
    end_atomic(began, kind, at, sizeof(type), (uint64_t)(type)(operand), order);  \
    return old;                                                                   \
  }

/* A trace has no values of plain writes, so a replayed CAS could take the other branch.
 * One that succeeded is recorded as a swap, and one that failed as a load. */
#define COMPARE_HOOK(bits, type, name)                                                                    \
  bool __tsan_atomic##bits##_##name(volatile type *at, type *expected, type value, int order, int else_order) { \
    bool began = begin_atomic();                                                                          \
    bool swapped = exchange_if##bits(at, expected, value);                                                \
    end_atomic(began, swapped ? SWAP : LOAD, at, sizeof(type), swapped ? (uint64_t)value : 0,             \
               swapped ? order : else_order);                                                             \
    return swapped;                                                                                       \
  }

#define ATOMIC_HOOKS(bits, type)                                           \
  type __tsan_atomic##bits##_load(const volatile type *at, int order) {    \
    bool began = begin_atomic();                                           \
    type value = load##bits(at);                                           \
    end_atomic(began, LOAD, at, sizeof(type), 0, order);                   \
    return value;                                                          \
  }                                                                        \
  UPDATE_HOOK(bits, type, store, value, STORE, value)                      \
  UPDATE_HOOK(bits, type, exchange, value, SWAP, value)                    \
  UPDATE_HOOK(bits, type, fetch_add, old + value, ADD, value)              \
  UPDATE_HOOK(bits, type, fetch_sub, old - value, ADD, -value)             \
  UPDATE_HOOK(bits, type, fetch_and, old & value, AND, value)              \
  UPDATE_HOOK(bits, type, fetch_or, old | value, OR, value)                \
  UPDATE_HOOK(bits, type, fetch_xor, old ^ value, XOR, value)              \
  UPDATE_HOOK(bits, type, fetch_nand, ~(old & value), SWAP, ~(old & value)) \
  COMPARE_HOOK(bits, type, compare_exchange_strong)                        \
  COMPARE_HOOK(bits, type, compare_exchange_weak)
ATOMIC_HOOKS(8, uint8_t)
ATOMIC_HOOKS(16, uint16_t)
ATOMIC_HOOKS(32, uint32_t)
ATOMIC_HOOKS(64, uint64_t)
ATOMIC_HOOKS(128, __uint128_t)

void __tsan_atomic_thread_fence(int order) {
  atomic_thread_fence(memory_order_seq_cst);
  if (flags_of(order)) record_local(TAG_FENCE, flags_of(order), 0);
}

void __tsan_atomic_signal_fence(int order) { (void)order; }

/* C++ tests the guard of a local static with an acquiring load, but sets it inside libstdc++. */
int __real___cxa_guard_acquire(void *) __attribute__((weak));
void __real___cxa_guard_release(void *) __attribute__((weak));

int __wrap___cxa_guard_acquire(void *guard) {
  int must_initialize = __real___cxa_guard_acquire(guard);
  if (!must_initialize) end_atomic(begin_atomic(), LOAD, guard, 1, 0, __ATOMIC_ACQUIRE);
  return must_initialize;
}

void __wrap___cxa_guard_release(void *guard) {
  end_atomic(begin_atomic(), STORE, guard, 1, 1, __ATOMIC_RELEASE);
  __real___cxa_guard_release(guard);
}
