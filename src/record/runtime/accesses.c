/* Serves the hooks: instruction counts, accesses, atomics, fences and the region of interest. */

enum { INSTRUCTIONS_PER_BLOCK = 3, MAX_PENDING_WORK = 1 << 30 };
enum { ACQ = 1, REL = 2 };
/* A child makes a few accesses on its way to `exec`, which are no loss. */
enum { ACCESSES_BEFORE_EXEC = 32 };

static void on_basic_block(void) {
  if (!self) return;
  self->work += INSTRUCTIONS_PER_BLOCK;
  set_time(self, time_of(self) + INSTRUCTIONS_PER_BLOCK);
  if (self->work > MAX_PENDING_WORK) record_local(TAG_READ, 0, 0);
}

/* For an access by a thread that has no core. */
static void note_loss(void) {
  static _Atomic unsigned accesses_in_child;
  if (is_forked_child) {
    if (!header->child_worked && ++accesses_in_child > ACCESSES_BEFORE_EXEC) header->child_worked = 1;
  } else if (!has_exited && !header->saw_foreign_thread) {
    header->saw_foreign_thread = 1;
  }
}

static void on_access(const void *start, size_t size, bool is_write) {
  if (!self) note_loss();
  for (size_t done = 0; done < size; done += MAX_ACCESS_BYTES) {
    size_t left = size - done;
    record_local(is_write ? TAG_WRITE : TAG_READ, left < MAX_ACCESS_BYTES ? left : MAX_ACCESS_BYTES, (uintptr_t)start + done);
  }
}

static unsigned flags_of(int order) {
  switch (order & 0xff) {
    case __ATOMIC_RELAXED: return 0;
    case __ATOMIC_CONSUME:
    case __ATOMIC_ACQUIRE: return ACQ;
    case __ATOMIC_RELEASE: return REL;
    default: return ACQ | REL;
  }
}

/* Makes an atomic and its record a single step. */
static pthread_mutex_t atomics_lock = PTHREAD_MUTEX_INITIALIZER;

static bool begin_atomic(void) {
  if (!self) note_loss();
  await_turn();
  if (!enter()) return false;
  take(&atomics_lock);
  return true;
}

/* A 16-byte atomic is recorded as one on its lower half. */
static void end_atomic(enum atomic_kind kind, const volatile void *address, size_t size, uint64_t operand, int order) {
  unsigned flags = flags_of(order) & (kind == LOAD ? ACQ : kind == STORE ? REL : ACQ | REL);
  uint64_t detail = kind | flags << 8 | (size < 8 ? size : 8) << 16;
  append(&self->events, (uint64_t[]){event_head(TAG_ATOMIC, detail), (uintptr_t)address, next_ticket++, operand}, 4);
  drop(&atomics_lock);
  leave();
}

static void on_fence(int order) {
  if (flags_of(order)) record_local(TAG_FENCE, flags_of(order), 0);
}

static void on_region(bool opens) {
  await_turn();
  record_ordered(TAG_REGION, opens, 0, 0);
}

static const struct recorder recorder = {on_basic_block, on_access, begin_atomic, end_atomic, on_fence, on_region};
