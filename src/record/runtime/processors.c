/* With `--processors`, the program sees a machine of that size, and is pinned to no part of it. */

/* 0 for the host's own number. */
static int processors(void) {
  static _Atomic int count = -1;
  if (count < 0) count = atoi(getenv("NEAT_RECORD_PROCESSORS") ?: "0");
  return count;
}

/* The program may clear its environment before it asks. */
static __attribute__((constructor)) void read_processors(void) { processors(); }

long sysconf(int name) {
  bool counts_them = name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF;
  return counts_them && processors() ? processors() : REAL(sysconf)(name);
}

int get_nprocs(void) { return processors() ?: REAL(get_nprocs)(); }
int get_nprocs_conf(void) { return processors() ?: REAL(get_nprocs_conf)(); }

int sched_getcpu(void) {
  if (!processors()) return REAL(sched_getcpu)();
  return self ? (int)(self - cores) % processors() : 0;
}

static int allow_all(size_t size, cpu_set_t *set) {
  CPU_ZERO_S(size, set);
  for (int processor = 0; processor < processors(); processor++) CPU_SET_S(processor, size, set);
  return 0;
}

#define AFFINITY_HOOK(name, owner_type, set_type, pretended)            \
  int name(owner_type owner, size_t size, set_type *set) {              \
    return processors() ? pretended : REAL(name)(owner, size, set);     \
  }
AFFINITY_HOOK(sched_getaffinity, pid_t, cpu_set_t, allow_all(size, set))
AFFINITY_HOOK(pthread_getaffinity_np, pthread_t, cpu_set_t, allow_all(size, set))
AFFINITY_HOOK(sched_setaffinity, pid_t, const cpu_set_t, 0)
AFFINITY_HOOK(pthread_setaffinity_np, pthread_t, const cpu_set_t, 0)
AFFINITY_HOOK(pthread_attr_setaffinity_np, pthread_attr_t *, const cpu_set_t, 0)
