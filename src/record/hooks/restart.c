/* A script may set LD_PRELOAD for itself, to choose an allocator for example. A program that finds
 * the runtime missing there starts again, with the runtime in front, before any constructor runs. */

#include <sys/auxv.h>

#define PRELOAD "LD_PRELOAD="

/* `getenv` does not work this early. */
static const char *variable(char **environment, const char *prefix) {
  for (; *environment; environment++)
    if (!strncmp(*environment, prefix, strlen(prefix))) return *environment + strlen(prefix);
  return "";
}

static void __neat_restart(int count, char **arguments, char **environment) {
  (void)count;
  const char *runtime = variable(environment, "NEAT_RECORD_RUNTIME=");
  const char *others = variable(environment, PRELOAD);
  if (!strncmp(others, runtime, strlen(runtime)) || getauxval(AT_SECURE) || access(runtime, R_OK)) return;

  char preload[sizeof PRELOAD + strlen(runtime) + 1 + strlen(others)];
  stpcpy(stpcpy(stpcpy(stpcpy(preload, PRELOAD), runtime), *others ? ":" : ""), others);
  size_t variables = 0, kept = 0;
  while (environment[variables]) variables++;
  char *amended[variables + 2];
  for (size_t index = 0; index < variables; index++)
    if (strncmp(environment[index], PRELOAD, strlen(PRELOAD))) amended[kept++] = environment[index];
  amended[kept++] = preload;
  amended[kept] = NULL;

  char program[PATH_MAX];
  ssize_t length = readlink("/proc/self/exe", program, sizeof program - 1);
  if (length < 0) return;
  program[length] = 0;
  execve(program, arguments, amended);
}

__attribute__((section(".preinit_array"), used)) static __typeof__(__neat_restart) *at_start = __neat_restart;
