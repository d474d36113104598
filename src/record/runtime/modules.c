/* Lists the loaded files in the spool's header, from which the trace gets its symbols and warnings. */

static void read_program_path(char *path, size_t size) {
  ssize_t length = readlink("/proc/self/exe", path, size - 1);
  path[length < 0 ? 0 : length] = 0;
}

/* The loader's lock lets one thread at a time in here. */
static int list_module(struct dl_phdr_info *module, size_t size, void *is_first) {
  static unsigned long long loads_listed;
  static char folder[PATH_MAX], entry[2 * PATH_MAX + 32];
  (void)size;
  const char *name = module->dlpi_name;
  if (*(bool *)is_first) {
    if (module->dlpi_adds == loads_listed) return 1;
    loads_listed = module->dlpi_adds;
    *(bool *)is_first = false;
    read_program_path(folder, sizeof folder);
    snprintf(entry, sizeof entry, "%zx %s", (size_t)module->dlpi_addr, folder);
  } else {
    bool is_relative = name[0] != '/' && getcwd(folder, sizeof folder);
    snprintf(entry, sizeof entry, "%zx %s%s%s", (size_t)module->dlpi_addr, is_relative ? folder : "", is_relative ? "/" : "", name);
  }
  char *listed = header->modules;
  for (; *listed; listed += strlen(listed) + 1)
    if (!strcmp(listed, entry)) return 0;
  if (listed + strlen(entry) + 2 < (char *)header + CHUNK_BYTES) strcpy(listed, entry);
  return 0;
}

static void list_modules(void) {
  if (!header || is_forked_child) return;
  int saved_errno = errno;
  dl_iterate_phdr(list_module, &(bool){true});
  errno = saved_errno;
}

/* `dlopen` cannot be replaced, as it searches the paths of its caller. */
int dlclose(void *handle) {
  list_modules();
  return REAL(dlclose)(handle);
}
