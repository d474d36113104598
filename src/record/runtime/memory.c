/* Plain accesses, instruction counts, the heap, and the region of interest. */

enum { INSTRUCTIONS_PER_BLOCK = 3, MAX_PENDING_WORK = 1 << 30 };

void __sanitizer_cov_trace_pc(void) {
  if (!self) return;
  self->work += INSTRUCTIONS_PER_BLOCK;
  set_time(self, time_of(self) + INSTRUCTIONS_PER_BLOCK);
  if (self->work > MAX_PENDING_WORK) record_local(TAG_READ, 0, 0);
}

static void record_range(enum tag tag, const void *start, size_t size) {
  for (size_t done = 0; done < size; done += MAX_ACCESS_BYTES) {
    size_t left = size - done;
    record_local(tag, left < MAX_ACCESS_BYTES ? left : MAX_ACCESS_BYTES, (uintptr_t)start + done);
  }
}

#define ACCESS_HOOKS(size)                                                                   \
  void __tsan_read##size(void *address) { record_local(TAG_READ, size, (uintptr_t)address); } \
  void __tsan_write##size(void *address) { record_local(TAG_WRITE, size, (uintptr_t)address); }
ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)

void __tsan_read_range(void *address, size_t size) { record_range(TAG_READ, address, size); }
void __tsan_write_range(void *address, size_t size) { record_range(TAG_WRITE, address, size); }
void __tsan_vptr_update(void **slot, void *value) {
  (void)value;
  record_range(TAG_WRITE, slot, sizeof *slot);
}

/* The linker sends the program's own calls here; the C library's internal ones stay unseen. */
void *__real_memmove(void *, const void *, size_t);
void *__real_memset(void *, int, size_t);

void *__wrap_memmove(void *to, const void *from, size_t size) {
  record_range(TAG_READ, from, size);
  record_range(TAG_WRITE, to, size);
  return __real_memmove(to, from, size);
}

void *__wrap_memcpy(void *to, const void *from, size_t size) { return __wrap_memmove(to, from, size); }

void *__wrap_memset(void *to, int byte, size_t size) {
  record_range(TAG_WRITE, to, size);
  return __real_memset(to, byte, size);
}

/* Blocks and stacks are logged, so that the merge can order their reuse by another thread. */
static _Atomic uint64_t next_heap_ticket;

static void record_block(enum tag tag, void *block, size_t size) {
  if (!self || !block || !enter()) return;
  append(&self->heap, (uint64_t[]){tag | (uint64_t)size << 8, (uintptr_t)block, next_heap_ticket++, self->records}, 4);
  leave();
}

static void *allocated(void *block) {
  record_block(TAG_ALLOCATE, block, malloc_usable_size(block));
  return block;
}

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

/* Weak, so that a program may bring its own allocator. */
#pragma weak malloc
#pragma weak calloc
#pragma weak realloc
#pragma weak memalign
#pragma weak aligned_alloc
#pragma weak posix_memalign
#pragma weak free

void *malloc(size_t size) { return allocated(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return allocated(__libc_calloc(count, size)); }
void *memalign(size_t alignment, size_t size) { return allocated(__libc_memalign(alignment, size)); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void **block, size_t alignment, size_t size) {
  int error = REAL(posix_memalign)(block, alignment, size);
  if (!error) allocated(*block);
  return error;
}

void *realloc(void *block, size_t size) {
  record_block(TAG_FREE, block, malloc_usable_size(block));
  return allocated(__libc_realloc(block, size));
}

void free(void *block) {
  record_block(TAG_FREE, block, malloc_usable_size(block));
  __libc_free(block);
}

void neat_roi_begin(void) {
  await_turn();
  record_ordered(TAG_REGION, 1, 0, 0);
}

void neat_roi_end(void) {
  await_turn();
  record_ordered(TAG_REGION, 0, 0, 0);
}
