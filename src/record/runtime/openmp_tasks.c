/* OpenMP's tasks. Making or ending one releases the team's id for tasks, and starting or awaiting
 * one acquires it: libgomp, too, has one lock for all tasks of a team. */

/* From GCC's gomp-constants.h. */
enum { TASK_HAS_DEPENDENCES = 1 << 3, TASK_HAS_REDUCTIONS = 1 << 12, TASK_IS_DETACHED = 1 << 13 };

/* Goes in front of a task's data, and libgomp copies both. */
struct task {
  /* libgomp expects a loop's bounds and reductions, or a detached task's event, in the first words. */
  word leading[3];
  unsigned leading_written;
  void (*body)(void *);
  /* If there is a function to copy the data, they stay at `original` until it runs. */
  void (*copy)(void *, void *);
  void *original;
  size_t data_offset;
};

static void *data_of(struct task *task) { return (char *)task + task->data_offset; }

static void pass_on_leading_words(const struct task *task, void *data) {
  memcpy(data, task->leading, task->leading_written * sizeof(word));
}

static void copy_task(void *to, void *from) {
  struct task *task = memcpy(to, from, sizeof *task);
  task->copy(data_of(task), task->original);
  record_release(team_id(TEAM_TASKS));
}

static void run_task(void *argument) {
  struct task *task = argument;
  /* A thread runs tasks while it waits, and then waits on. */
  bool was_waiting = self && self->state == IDLE;
  const void *object = self ? self->waits_on : NULL;
  end_wait();
  await_turn();
  record_acquire(team_id(TEAM_TASKS));
  pass_on_leading_words(task, data_of(task));
  task->body(data_of(task));
  release_in_turn(team_id(TEAM_TASKS));
  if (was_waiting) begin_wait(object);
}

static size_t round_up(size_t size, size_t alignment) { return (size + alignment - 1) / alignment * alignment; }

#define TASK_PARAMETERS void (*body)(void *), void *data, void (*copy)(void *, void *), size_t size, size_t alignment

/* Calls `name` with a `struct task` in front of the data, and then the other arguments. */
#define SUBMIT(name, written, flags, ...)                                                       \
  do {                                                                                          \
    if (alignment < _Alignof(struct task)) alignment = _Alignof(struct task);                   \
    size_t offset = round_up(sizeof(struct task), alignment);                                   \
    char room[alignment + offset + (copy ? 0 : size)];                                          \
    struct task *task = (struct task *)round_up((size_t)room, alignment);                       \
    *task = (struct task){{0}, data ? written : 0, body, copy, data, offset};                   \
    if (flags & TASK_HAS_REDUCTIONS) task->leading[2] = ((word *)data)[2];                      \
    if (!copy && size) memcpy(data_of(task), data, size);                                       \
    member.team->has_tasks = true;                                                              \
    release_in_turn(team_id(TEAM_TASKS));                                                       \
    REAL(name)(run_task, task, copy ? copy_task : NULL, offset + size, alignment, __VA_ARGS__); \
  } while (false)

void GOMP_task(TASK_PARAMETERS, bool may_defer, unsigned flags, void **dependences, int priority, void *event) {
  if (has_teammates() && (may_defer || flags & TASK_HAS_DEPENDENCES))
    SUBMIT(GOMP_task, !!(flags & TASK_IS_DETACHED), 0, may_defer, flags, dependences, priority, event);
  else REAL(GOMP_task)(body, data, copy, size, alignment, may_defer, flags, dependences, priority, event);
}

#define TASKLOOP_HOOK(name)                                                                   \
  void name(TASK_PARAMETERS, unsigned flags, ANY_PARAMETERS) {                                \
    if (!has_teammates()) return REAL(name)(body, data, copy, size, alignment, flags, ANY_ARGUMENTS); \
    SUBMIT(name, 2, flags, flags, ANY_ARGUMENTS);                                             \
    end_wait();                                                                               \
    record_acquire(team_id(TEAM_TASKS));                                                      \
  }
TASKLOOP_HOOK(GOMP_taskloop)
TASKLOOP_HOOK(GOMP_taskloop_ull)
