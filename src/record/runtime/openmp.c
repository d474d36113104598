/* OpenMP. libgomp synchronizes in code that is not instrumented, so its entry points are recorded. */

/* One parallel region. It lives on the stack of the thread that started it. */
struct team {
  void *reductions; /* libgomp looks for these in the first word of a region's data */
  void (*body)(void *);
  void *data;
  const void *pool; /* what its threads wait on between regions */
  _Atomic unsigned arrivals;
  _Atomic bool has_tasks;
};

/* Added to a team's address, its ids. Barriers alternate between two, as those of pthreads do. */
enum { TEAM_START, TEAM_BARRIER, TEAM_TASKS = TEAM_BARRIER + 2, TEAM_ORDER, TEAM_COPY };

static __thread struct member {
  struct team *team;
  unsigned barriers_passed;
} member;

int omp_get_num_threads(void);
static unsigned team_size(void) { return (unsigned)REAL(omp_get_num_threads)(); }
static bool has_teammates(void) { return self && member.team && team_size() > 1; }
static uintptr_t team_id(unsigned offset) { return (uintptr_t)member.team + offset; }
static uintptr_t barrier_id(void) { return team_id(TEAM_BARRIER + member.barriers_passed % 2); }

static void release_in_turn(uintptr_t id) {
  await_turn();
  record_release(id);
}

/* A barrier also waits for the team's tasks. */
static void leave_barrier(void) {
  end_wait();
  record_acquire(barrier_id());
  if (member.team->has_tasks) record_acquire(team_id(TEAM_TASKS));
}

static void run_member(void *argument) {
  struct team *team = argument;
  member = (struct member){team, 0};
  end_wait();
  record_acquire(team_id(TEAM_START));
  team->body(team->data);
  release_in_turn(barrier_id());
  begin_wait(team->pool);
}

#define PARALLEL_HOOK(name, first_word)                                             \
  word name(void (*body)(void *), void *data, unsigned threads, ANY_PARAMETERS) {   \
    if (!self || threads == 1) return REAL(name)(body, data, threads, ANY_ARGUMENTS); \
    struct team team = {first_word, body, data, &member, 0, false};                 \
    struct member outer = member;                                                   \
    release_in_turn((uintptr_t)&team + TEAM_START);                                 \
    wake_waiters(team.pool, threads ? (int)threads - 1 : MAX_CORES);                \
    word result = REAL(name)(run_member, &team, threads, ANY_ARGUMENTS);            \
    leave_barrier();                                                                \
    member = outer;                                                                 \
    return result;                                                                  \
  }
PARALLEL_HOOK(GOMP_parallel, NULL)
PARALLEL_HOOK(GOMP_parallel_sections, NULL)
PARALLEL_HOOK(GOMP_parallel_loop_static, NULL)
PARALLEL_HOOK(GOMP_parallel_reductions, *(void **)data)

/* Work goes to the thread that asks first, which must be the one that is furthest behind. */
#define SHARING_HOOK(name)            \
  word name(ANY_PARAMETERS) {         \
    await_turn();                     \
    return REAL(name)(ANY_ARGUMENTS); \
  }
#define SCHEDULE_HOOKS(schedule)                     \
  PARALLEL_HOOK(GOMP_parallel_loop_##schedule, NULL) \
  SHARING_HOOK(GOMP_loop_##schedule##_next)          \
  SHARING_HOOK(GOMP_loop_ull_##schedule##_next)
SCHEDULE_HOOKS(dynamic)
SCHEDULE_HOOKS(guided)
SCHEDULE_HOOKS(runtime)
SCHEDULE_HOOKS(nonmonotonic_dynamic)
SCHEDULE_HOOKS(nonmonotonic_guided)
SCHEDULE_HOOKS(nonmonotonic_runtime)
SCHEDULE_HOOKS(maybe_nonmonotonic_runtime)
SHARING_HOOK(GOMP_sections_next)
SHARING_HOOK(GOMP_single_start)

static void enter_barrier(void) {
  release_in_turn(barrier_id());
  bool is_last = ++member.team->arrivals % team_size() == 0;
  if (is_last && !member.team->has_tasks) wake_waiters(member.team, MAX_CORES);
  else begin_wait(member.team);
}

/* After a cancelled barrier, all meet at the region's end with the id that it had. */
#define BARRIER_HOOK(name, is_cancelled)                      \
  word name(ANY_PARAMETERS) {                                 \
    if (!has_teammates()) return REAL(name)(ANY_ARGUMENTS);   \
    enter_barrier();                                          \
    word result = REAL(name)(ANY_ARGUMENTS);                  \
    leave_barrier();                                          \
    if (!(is_cancelled)) member.barriers_passed++;            \
    return result;                                            \
  }
BARRIER_HOOK(GOMP_barrier, false)
BARRIER_HOOK(GOMP_loop_end, false)
BARRIER_HOOK(GOMP_sections_end, false)
BARRIER_HOOK(GOMP_barrier_cancel, (uint8_t)result)
BARRIER_HOOK(GOMP_loop_end_cancel, (uint8_t)result)
BARRIER_HOOK(GOMP_sections_end_cancel, (uint8_t)result)
BARRIER_HOOK(GOMP_workshare_task_reduction_unregister, (uint8_t)a)

#define POST_HOOK(name, id)                              \
  word name(ANY_PARAMETERS) {                            \
    if (has_teammates()) release_in_turn(team_id(id));   \
    return REAL(name)(ANY_ARGUMENTS);                    \
  }
#define WAIT_HOOK(name, id)                                   \
  word name(ANY_PARAMETERS) {                                 \
    if (!has_teammates()) return REAL(name)(ANY_ARGUMENTS);   \
    await_turn();                                             \
    begin_wait(NULL);                                         \
    word result = REAL(name)(ANY_ARGUMENTS);                  \
    end_wait();                                               \
    record_acquire(team_id(id));                              \
    return result;                                            \
  }
WAIT_HOOK(GOMP_ordered_start, TEAM_ORDER)
POST_HOOK(GOMP_ordered_end, TEAM_ORDER)
WAIT_HOOK(GOMP_doacross_wait, TEAM_ORDER)
POST_HOOK(GOMP_doacross_post, TEAM_ORDER)
WAIT_HOOK(GOMP_doacross_ull_wait, TEAM_ORDER)
POST_HOOK(GOMP_doacross_ull_post, TEAM_ORDER)
WAIT_HOOK(GOMP_single_copy_start, TEAM_COPY)
POST_HOOK(GOMP_single_copy_end, TEAM_COPY)
WAIT_HOOK(GOMP_taskwait, TEAM_TASKS)
WAIT_HOOK(GOMP_taskwait_depend, TEAM_TASKS)
WAIT_HOOK(GOMP_taskgroup_end, TEAM_TASKS)

/* The ids of the two locks that have no address in the program. */
static char unnamed_critical, atomic_construct;

#define EXCLUSION_HOOKS(take_name, drop_name, id) \
  void take_name(void *lock) {                    \
    await_turn();                                 \
    REAL(take_name)(lock);                        \
    locked(id, 0);                                \
  }                                               \
  void drop_name(void *lock) {                    \
    unlocking((uintptr_t)id);                     \
    REAL(drop_name)(lock);                        \
  }
EXCLUSION_HOOKS(GOMP_critical_start, GOMP_critical_end, &unnamed_critical)
EXCLUSION_HOOKS(GOMP_atomic_start, GOMP_atomic_end, &atomic_construct)
EXCLUSION_HOOKS(GOMP_critical_name_start, GOMP_critical_name_end, lock)
EXCLUSION_HOOKS(omp_set_lock, omp_unset_lock, lock)
EXCLUSION_HOOKS(omp_set_nest_lock, omp_unset_nest_lock, lock)

#define TEST_HOOK(name)            \
  int name(void *lock) {           \
    await_turn();                  \
    int depth = REAL(name)(lock);  \
    if (depth) locked(lock, 0);    \
    return depth;                  \
  }
TEST_HOOK(omp_test_lock)
TEST_HOOK(omp_test_nest_lock)
