/* Appends records to the spool, a file of chunks that `neat record` merges afterwards. */

static char spool_path[PATH_MAX];
static _Atomic uint64_t next_chunk = 1; /* the header has chunk 0 */
static _Atomic uint64_t next_ticket;    /* the order of all synchronization */

static void give_up(enum failure failure, int error) {
  header->failure = failure;
  header->failure_errno = (uint64_t)error;
  _exit(EXIT_FAILURE);
}

static int open_anew(void) { return (int)SYSCALL(openat, AT_FDCWD, spool_path, O_RDWR | O_CLOEXEC); }

/* A server that gives up its privileges cannot open the spool again, so one descriptor is kept,
 * out of the way of the program's own. Its lock tells `neat record` that a process still runs. */
enum { LOWEST_KEPT_FD = 1000 };
static int kept_fd = -1;
static struct stat kept_file;

static void keep_spool_open(void) {
  int fd = open_anew();
  flock(fd, LOCK_SH | LOCK_NB);
  kept_fd = fcntl(fd, F_DUPFD_CLOEXEC, LOWEST_KEPT_FD);
  fstat(kept_fd, &kept_file);
  SYSCALL(close, fd);
}

/* The program may close descriptors that it did not open. */
static bool is_kept_open(void) {
  struct stat file;
  return !fstat(kept_fd, &file) && file.st_dev == kept_file.st_dev && file.st_ino == kept_file.st_ino;
}

static void *map_chunk(uint64_t index) {
  bool is_kept = is_kept_open();
  int fd = is_kept ? kept_fd : open_anew();
  if (fd < 0) return NULL;
  off_t offset = (off_t)(index * CHUNK_BYTES);
  /* Reserving the space turns a full disk into an error here, not a SIGBUS later. */
  int error;
  do error = posix_fallocate(fd, offset, CHUNK_BYTES);
  while (error == EINTR);
  void *chunk = error ? MAP_FAILED : (void *)SYSCALL(mmap, NULL, (long)CHUNK_BYTES, (long)(PROT_READ | PROT_WRITE), (long)MAP_SHARED, (long)fd, offset);
  if (error) errno = error;
  if (!is_kept) SYSCALL(close, fd);
  return chunk == MAP_FAILED ? NULL : chunk;
}

static struct spool_header *open_spool(void) {
  snprintf(spool_path, sizeof spool_path, "%s", getenv("NEAT_RECORD_SPOOL") ?: "");
  return map_chunk(0);
}

static __attribute__((noinline)) void start_chunk(struct stream *stream) {
  int saved_errno = errno;
  if (stream->chunk) SYSCALL(munmap, stream->chunk, (long)CHUNK_BYTES);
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
  if (!self || self->busy) return false;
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
