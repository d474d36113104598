/* What the hooks, which are linked into the program, ask of the runtime, which `neat record` preloads. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Of this interface and of the spool. */
enum { RECORDER_VERSION = 2 };

/* The codes of `AtomicKind` in src/trace/event.rs. */
enum atomic_kind { LOAD, STORE, SWAP, ADD, AND, OR, XOR };

struct recorder {
  void (*basic_block)(void);
  void (*access)(const void *address, size_t size, bool is_write);
  /* If it returns true, no other thread performs an atomic until `end_atomic`. */
  bool (*begin_atomic)(void);
  void (*end_atomic)(enum atomic_kind kind, const volatile void *address, size_t size, uint64_t operand, int order);
  void (*fence)(int order);
  void (*region)(bool opens);
};

/* Null unless this process is the one to record. */
const struct recorder *neat_attach(uint64_t version);
