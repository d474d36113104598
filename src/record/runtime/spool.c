/* Appends records to the spool, a file of chunks that `neat record` merges afterwards. */

static char spool_path[PATH_MAX];
static _Atomic uint64_t next_chunk = 1; /* the header has chunk 0 */
static _Atomic uint64_t next_ticket;    /* the order of all synchronization */

static void give_up(enum failure failure, int error) {
  header->failure = failure;
  header->failure_errno = (uint64_t)error;
  _exit(EXIT_FAILURE);
}

/* Opens the spool anew each time, as the program may close descriptors that it did not open. */
static void *map_chunk(uint64_t index) {
  int fd = (int)syscall(SYS_openat, AT_FDCWD, spool_path, O_RDWR | O_CLOEXEC);
  if (fd < 0) return NULL;
  off_t offset = (off_t)(index * CHUNK_BYTES);
  /* Reserving the space turns a full disk into an error here, not a SIGBUS later. */
  int error;
  do error = posix_fallocate(fd, offset, CHUNK_BYTES);
  while (error == EINTR);
  void *chunk = error ? MAP_FAILED : mmap(NULL, CHUNK_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
  if (error) errno = error;
  syscall(SYS_close, fd);
  return chunk == MAP_FAILED ? NULL : chunk;
}

/* Only the first instrumented process that a command starts is recorded. */
static bool claim_spool(void) {
  const char *path = getenv("NEAT_RECORD_SPOOL");
  if (!path) return false;
  snprintf(spool_path, sizeof spool_path, "%s", path);
  struct spool_header *mapped = map_chunk(0);
  uint64_t unclaimed = 0;
  if (!mapped || !atomic_compare_exchange_strong(&mapped->version, &unclaimed, SPOOL_VERSION)) return false;
  header = mapped;
  return true;
}

static __attribute__((noinline)) void start_chunk(struct stream *stream) {
  int saved_errno = errno;
  if (stream->chunk) munmap(stream->chunk, CHUNK_BYTES);
  stream->chunk = map_chunk(next_chunk++);
  if (!stream->chunk) give_up(FAILED_SPOOL, errno);
  stream->chunk[0] = 1 + 2 * (uint64_t)(self - cores) + (stream == &self->heap);
  stream->next = stream->chunk + 1;
  stream->end = stream->chunk + CHUNK_BYTES / sizeof(uint64_t);
  errno = saved_errno;
}

/* The first word goes last: a record that a crash interrupts reads as the chunk's end. */
static inline void append(struct stream *stream, const uint64_t *words, int count) {
  if (stream->end - stream->next < count) start_chunk(stream);
  for (int i = 1; i < count; i++) stream->next[i] = words[i];
  atomic_signal_fence(memory_order_release);
  stream->next[0] = words[0];
  stream->next += count;
}

/* Whether this thread may write a record now. If so, `leave` must follow. */
static inline bool enter(void) {
  if (!self) {
    if (header && !header->saw_foreign_thread && !has_exited) header->saw_foreign_thread = 1;
    return false;
  }
  if (self->busy) return false;
  self->busy = true;
  atomic_signal_fence(memory_order_seq_cst);
  return true;
}

static inline void leave(void) {
  atomic_signal_fence(memory_order_seq_cst);
  self->busy = false;
}

static inline uint64_t time_of(struct core *core) {
  return atomic_load_explicit(&core->time, memory_order_relaxed);
}

static inline void set_time(struct core *core, uint64_t time) {
  atomic_store_explicit(&core->time, time, memory_order_relaxed);
}

/* The first word of an event's record, which takes the pending work along. */
static inline uint64_t event_head(enum tag tag, uint64_t detail) {
  uint64_t head = tag | detail << 8 | self->work << 32;
  self->work = 0;
  self->records++;
  set_time(self, time_of(self) + 1);
  return head;
}

/* An event that orders nothing. An access of no bytes only carries work. */
static inline void record_local(enum tag tag, uint64_t detail, uintptr_t address) {
  if (!enter()) return;
  append(&self->events, (uint64_t[]){event_head(tag, detail), address}, 2);
  leave();
}

static void record_ordered(enum tag tag, uint64_t detail, uintptr_t address, uint64_t operand) {
  if (!enter()) return;
  append(&self->events, (uint64_t[]){event_head(tag, detail), address, next_ticket++, operand}, 4);
  leave();
}
