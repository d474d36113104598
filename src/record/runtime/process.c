/* Starts and ends the recording. Only the first instrumented process of a command is recorded. */

static void stop_in_child(void) {
  self = NULL;
  is_forked_child = true;
}

/* The programs that this one runs see the LD_PRELOAD that they would have seen anyway. */
static void leave_preload(void) {
  char *preload = getenv("LD_PRELOAD");
  const char *runtime = getenv("NEAT_RECORD_RUNTIME");
  if (!preload || !runtime || strncmp(preload, runtime, strlen(runtime))) return;
  const char *others = preload + strlen(runtime);
  if (*others) memmove(preload, others + 1, strlen(others));
  else unsetenv("LD_PRELOAD");
}

static void start_recording(uint64_t version) {
  struct spool_header *spool = open_spool();
  if (!spool) return;
  if (!atomic_compare_exchange_strong(&spool->version, &(uint64_t){0}, version)) {
    read_program_path(spool->other_program, sizeof spool->other_program);
    return;
  }
  if (version != RECORDER_VERSION) return;
  header = spool;
  find_all_reals();
  keep_spool_open();
  leave_preload();
  paced = !getenv("NEAT_RECORD_UNPACED");
  /* Each thread gets an arena of its own, as it would on a host with a processor for each. */
  mallopt(M_ARENA_MAX, MAX_CORES);
  pthread_key_create(&exit_key, end_thread);
  pthread_atfork(NULL, NULL, stop_in_child);
  begin_thread(take_core());
  record_stack(TAG_STACK);
}

/* Each instrumented program or library calls this from a constructor, perhaps before ours has run. */
const struct recorder *neat_attach(uint64_t version) {
  static bool has_started;
  int saved_errno = errno;
  if (!has_started) start_recording(version);
  has_started = true;
  errno = saved_errno;
  list_modules();
  return header && version == RECORDER_VERSION ? &recorder : NULL;
}

static __attribute__((destructor)) void finish_recording(void) {
  if (!header || is_forked_child) return;
  record_local(TAG_READ, 0, 0);
  list_modules();
  header->finished = 1;
}
