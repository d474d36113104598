/* What instrumented code calls in place of libtsan. Each program and library has a private copy, so
 * it exports nothing new and needs nothing new. Without the runtime, a hook only does its own job. */

#ifdef __x86_64__
#pragma GCC target("cx16")
#endif
#pragma GCC visibility push(hidden)

/* src/record/modules.rs knows an instrumented file by this section. */
const struct recorder *__neat_recorder __attribute__((section("neat_hooks")));

#define RECORD(hook, ...) (__neat_recorder ? __neat_recorder->hook(__VA_ARGS__) : (void)0)

/* Every instrumented source file calls this from a constructor. */
void __tsan_init(void) {
  static bool initialized;
  if (initialized) return;
  initialized = true;
  if (!getenv("NEAT_RECORD_SPOOL")) return;
  __typeof__(neat_attach) *attach = dlsym(RTLD_DEFAULT, "neat_attach");
  if (attach) __neat_recorder = attach(RECORDER_VERSION);
  else dlerror();
}

void __sanitizer_cov_trace_pc(void) { RECORD(basic_block); }
void neat_roi_begin(void) { RECORD(region, true); }
void neat_roi_end(void) { RECORD(region, false); }

#define ACCESS_HOOKS(size)                                                        \
  void __tsan_read##size(void *address) { RECORD(access, address, size, false); } \
  void __tsan_write##size(void *address) { RECORD(access, address, size, true); }
ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)

void __tsan_read_range(void *address, size_t size) { RECORD(access, address, size, false); }
void __tsan_write_range(void *address, size_t size) { RECORD(access, address, size, true); }
void __tsan_vptr_update(void **slot, void *value) {
  (void)value;
  RECORD(access, slot, sizeof *slot, true);
}

/* The linker sends the program's own calls here; the C library's internal ones stay unseen. */
#pragma GCC visibility push(default)
void *__real_memmove(void *, const void *, size_t);
void *__real_memset(void *, int, size_t);
#pragma GCC visibility pop

/* Weak, so that a program may wrap them itself. */
__attribute__((weak)) void *__wrap_memmove(void *to, const void *from, size_t size) {
  RECORD(access, from, size, false);
  RECORD(access, to, size, true);
  return __real_memmove(to, from, size);
}

__attribute__((weak)) void *__wrap_memcpy(void *to, const void *from, size_t size) { return __wrap_memmove(to, from, size); }

__attribute__((weak)) void *__wrap_memset(void *to, int byte, size_t size) {
  RECORD(access, to, size, true);
  return __real_memset(to, byte, size);
}

static bool begin_atomic(void) { return __neat_recorder && __neat_recorder->begin_atomic(); }

/* Stores `result`, an expression of `old` and `value`, and records `kind` with `operand`. */
#define UPDATE_HOOK(bits, type, name, result, kind, operand)                                  \
  type __tsan_atomic##bits##_##name(volatile type *at, type value, int order) {               \
    bool began = begin_atomic();                                                              \
    type old;                                                                                 \
    do old = *at;                                                                             \
    while (!__sync_bool_compare_and_swap(at, old, (type)(result)));                           \
    if (began) __neat_recorder->end_atomic(kind, at, sizeof(type), (type)(operand), order);   \
    return old;                                                                               \
  }

/* A trace has no values of plain writes, so a replayed CAS could take the other branch.
 * One that succeeded is recorded as a swap, and one that failed as a load. */
#define COMPARE_HOOK(bits, type, name)                                                                          \
  bool __tsan_atomic##bits##_##name(volatile type *at, type *expected, type value, int order, int else_order) { \
    bool began = begin_atomic();                                                                                \
    type old = __sync_val_compare_and_swap(at, *expected, value);                                               \
    bool swapped = old == *expected;                                                                            \
    if (!swapped) *expected = old;                                                                              \
    if (began && swapped) __neat_recorder->end_atomic(SWAP, at, sizeof(type), value, order);                    \
    else if (began) __neat_recorder->end_atomic(LOAD, at, sizeof(type), 0, else_order);                         \
    return swapped;                                                                                             \
  }

#define ATOMIC_HOOKS(bits, type, load)                                        \
  type __tsan_atomic##bits##_load(volatile type *at, int order) {             \
    bool began = begin_atomic();                                              \
    type value = load;                                                        \
    if (began) __neat_recorder->end_atomic(LOAD, at, sizeof(type), 0, order); \
    return value;                                                             \
  }                                                                           \
  UPDATE_HOOK(bits, type, store, value, STORE, value)                         \
  UPDATE_HOOK(bits, type, exchange, value, SWAP, value)                       \
  UPDATE_HOOK(bits, type, fetch_add, old + value, ADD, value)                 \
  UPDATE_HOOK(bits, type, fetch_sub, old - value, ADD, -value)                \
  UPDATE_HOOK(bits, type, fetch_and, old & value, AND, value)                 \
  UPDATE_HOOK(bits, type, fetch_or, old | value, OR, value)                   \
  UPDATE_HOOK(bits, type, fetch_xor, old ^ value, XOR, value)                 \
  UPDATE_HOOK(bits, type, fetch_nand, ~(old & value), SWAP, ~(old & value))   \
  COMPARE_HOOK(bits, type, compare_exchange_strong)                           \
  COMPARE_HOOK(bits, type, compare_exchange_weak)
ATOMIC_HOOKS(8, uint8_t, __atomic_load_n(at, __ATOMIC_SEQ_CST))
ATOMIC_HOOKS(16, uint16_t, __atomic_load_n(at, __ATOMIC_SEQ_CST))
ATOMIC_HOOKS(32, uint32_t, __atomic_load_n(at, __ATOMIC_SEQ_CST))
ATOMIC_HOOKS(64, uint64_t, __atomic_load_n(at, __ATOMIC_SEQ_CST))
#if defined __x86_64__ || defined __GCC_HAVE_SYNC_COMPARE_AND_SWAP_16
/* A 16-byte `__atomic_load_n` would need libatomic. */
ATOMIC_HOOKS(128, __uint128_t, __sync_val_compare_and_swap(at, 0, 0))
#endif

void __tsan_atomic_thread_fence(int order) {
  __atomic_thread_fence(__ATOMIC_SEQ_CST);
  RECORD(fence, order);
}

void __tsan_atomic_signal_fence(int order) { (void)order; }
