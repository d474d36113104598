/* Finds the functions that the runtime stands in front of. */

struct real {
  _Alignas(16) const char *name;
  void *_Atomic address;
};

static void *find_next(const char *name) {
  /* Without a version, some glibcs give functions that take an older layout. */
  const char *version = !strncmp(name, "pthread_cond_", 13) ? "GLIBC_2.3.2" : strstr(name, "affinity") ? "GLIBC_2.3.4" : NULL;
  void *found = version ? dlvsym(RTLD_NEXT, name, version) : NULL;
  return found ? found : dlsym(RTLD_NEXT, name);
}

/* A plugin may bring libgomp or libstdc++ along, outside the global scope that RTLD_NEXT searches. */
static void *find_in_plugins(const char *name) {
  for (struct link_map *module = _r_debug.r_map; module; module = module->l_next) {
    void *handle = dlopen(module->l_name, RTLD_LAZY | RTLD_NOLOAD);
    if (!handle) continue;
    void *found = dlsym(handle, name);
    Dl_info owner;
    /* The second handle is never closed, so the function stays loaded. */
    bool is_real = found && dladdr(found, &owner) && !strcmp(owner.dli_fname, module->l_name) &&
                   !dlsym(handle, "neat_attach") && dlopen(module->l_name, RTLD_LAZY | RTLD_NOLOAD);
    ((__typeof__(dlclose) *)find_next("dlclose"))(handle);
    if (is_real) return found;
  }
  fprintf(stderr, "neat record: no library defines %s\n", name);
  abort();
}

static __attribute__((noinline)) void *find_real(struct real *real) {
  int saved_errno = errno;
  void *found = find_next(real->name);
  if (!found) {
    found = find_in_plugins(real->name);
    dlerror();
  }
  errno = saved_errno;
  return real->address = found;
}

/* The function that `name` would be without the runtime. */
#define REAL(name)                                                                   \
  ({                                                                                 \
    static struct real real __attribute__((section("neat_reals"), used)) = {#name, NULL}; \
    (__typeof__(name) *)(real.address ?: find_real(&real));                          \
  })

/* A later search would wait for the loader's lock, and would clear the program's `dlerror`. */
static void find_all_reals(void) {
  extern struct real __start_neat_reals[] __attribute__((visibility("hidden")));
  extern struct real __stop_neat_reals[] __attribute__((visibility("hidden")));
  for (struct real *real = __start_neat_reals; real < __stop_neat_reals; real++)
    if (!real->address) real->address = find_next(real->name);
  dlerror();
}

/* The runtime's own calls must not pass through its hooks. */
#define SYSCALL(name, ...) REAL(syscall)(SYS_##name, __VA_ARGS__)
static void take(pthread_mutex_t *lock) { REAL(pthread_mutex_lock)(lock); }
static void drop(pthread_mutex_t *lock) { REAL(pthread_mutex_unlock)(lock); }

/* Integers and pointers are passed alike, and spare arguments do no harm. So a hook that does not
 * look at its arguments can pass on a dozen words, whatever the function's type. */
typedef uintptr_t word;
#define ANY_PARAMETERS word a, word b, word c, word d, word e, word f, word g, word h, word i, word j, word k, word l
#define ANY_ARGUMENTS a, b, c, d, e, f, g, h, i, j, k, l
