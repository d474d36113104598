/* Logs blocks, mappings and stacks, so that the merge can order their reuse by another thread, and
 * name them. The allocator stays the program's own. */

static _Atomic uint64_t next_heap_ticket;

static void log_heap(enum tag tag, const void *address, size_t size) {
  append(&self->heap, (uint64_t[]){tag | (uint64_t)size << 8, (uintptr_t)address, next_heap_ticket++, self->records}, 4);
}

/* A freed size of 0 stands for the whole block: not every allocator can be asked for its size. */
static void record_block(enum tag tag, const void *block, size_t size) {
  if (!block || !enter()) return;
  log_heap(tag, block, size);
  leave();
}

static void *allocated(void *block, size_t size, const void *caller) {
  if (!block || !size || !enter()) return block;
  log_heap(TAG_CALLER, caller, 0);
  log_heap(TAG_ALLOCATE, block, size);
  leave();
  return block;
}

#define CALLER __builtin_return_address(0)

void *malloc(size_t size) { return allocated(REAL(malloc)(size), size, CALLER); }
void *valloc(size_t size) { return allocated(REAL(valloc)(size), size, CALLER); }
void *memalign(size_t alignment, size_t size) { return allocated(REAL(memalign)(alignment, size), size, CALLER); }
void *aligned_alloc(size_t alignment, size_t size) { return allocated(REAL(aligned_alloc)(alignment, size), size, CALLER); }

/* `dlsym` may call `calloc` and `free`. It bears a failure of one, and a leak by the other. */
#define REAL_UNLESS_SEARCHING(name)             \
  ({                                            \
    static __thread volatile bool is_searching; \
    __typeof__(name) *found = NULL;             \
    if (!is_searching) {                        \
      is_searching = true;                      \
      found = REAL(name);                       \
      is_searching = false;                     \
    }                                           \
    found;                                      \
  })

void *calloc(size_t count, size_t size) {
  __typeof__(calloc) *real_calloc = REAL_UNLESS_SEARCHING(calloc);
  return real_calloc ? allocated(real_calloc(count, size), count * size, CALLER) : NULL;
}

int posix_memalign(void **block, size_t alignment, size_t size) {
  int error = REAL(posix_memalign)(block, alignment, size);
  if (!error) allocated(*block, size, CALLER);
  return error;
}

void *realloc(void *block, size_t size) {
  record_block(TAG_FREE, block, 0);
  return allocated(REAL(realloc)(block, size), size, CALLER);
}

void free(void *block) {
  record_block(TAG_FREE, block, 0);
  __typeof__(free) *real_free = REAL_UNLESS_SEARCHING(free);
  if (real_free) real_free(block);
}

/* C++'s operators, which jemalloc and tcmalloc serve without `malloc`. Where they do call it, the
 * later record of a block replaces the earlier one. The last two arguments are optional. */
#define NEW_HOOK(name) \
  void *name(size_t size, word a, word b) { return allocated(REAL(name)(size, a, b), size, CALLER); }
#define DELETE_HOOK(name)                  \
  void name(void *block, word a, word b) { \
    record_block(TAG_FREE, block, 0);      \
    REAL(name)(block, a, b);               \
  }
#define OPERATOR_HOOKS(new, delete)               \
  NEW_HOOK(new)                                   \
  NEW_HOOK(new##RKSt9nothrow_t)                   \
  NEW_HOOK(new##St11align_val_t)                  \
  NEW_HOOK(new##St11align_val_tRKSt9nothrow_t)    \
  DELETE_HOOK(delete)                             \
  DELETE_HOOK(delete##m)                          \
  DELETE_HOOK(delete##St11align_val_t)            \
  DELETE_HOOK(delete##mSt11align_val_t)
OPERATOR_HOOKS(_Znwm, _ZdlPv)
OPERATOR_HOOKS(_Znam, _ZdaPv)

static size_t in_pages(size_t size) {
  size_t page = (size_t)getpagesize();
  return (size + page - 1) / page * page;
}

static void *mapped(void *start, size_t size, const void *caller) {
  return start == MAP_FAILED ? start : allocated(start, in_pages(size), caller);
}

#define MAP_HOOK(name)                                                                   \
  void *name(void *at, size_t size, int protection, int flags, int fd, off_t offset) {   \
    if (flags & MAP_FIXED) record_block(TAG_FREE, at, in_pages(size));                   \
    return mapped(REAL(name)(at, size, protection, flags, fd, offset), size, CALLER);    \
  }
MAP_HOOK(mmap)
MAP_HOOK(mmap64)

int munmap(void *start, size_t size) {
  record_block(TAG_FREE, start, in_pages(size));
  return REAL(munmap)(start, size);
}

void *mremap(void *start, size_t old_size, size_t size, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  void *wanted = flags & ~MREMAP_MAYMOVE ? va_arg(rest, void *) : NULL;
  va_end(rest);
  if (old_size) record_block(TAG_FREE, start, in_pages(old_size));
  return mapped(REAL(mremap)(start, old_size, size, flags, wanted), size, CALLER);
}
