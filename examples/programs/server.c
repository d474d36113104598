/* Lock-heavy server: workers answer requests from a key-value table with striped locks.
 * Each request also consults a read-only routing table and fills a private reply buffer,
 * which is the data that an acquire should leave in the cache.
 *
 * Usage: server [THREADS [REQUESTS_PER_THREAD]] */

#include "team.h"

enum { KEYS = 2048, HOT_KEYS = 64, STRIPES = 64, VALUE_WORDS = 7, ROUTES = 1024, REPLY_WORDS = 256 };

static struct { _Alignas(LINE_BYTES) pthread_mutex_t lock; } stripes[STRIPES];
static struct entry { _Alignas(LINE_BYTES) uint32_t version, value[VALUE_WORDS]; } table[KEYS];
static uint32_t routes[ROUTES];

static long requests;
static pthread_mutex_t totals_lock = PTHREAD_MUTEX_INITIALIZER;
static long total_puts;
static uint32_t total_digest;

static uint32_t route(uint32_t key) {
  for (int hop = 0; hop < 8; hop++) key = routes[(key + (uint32_t)hop) % ROUTES];
  return key;
}

static void serve(int member) {
  uint32_t random = (uint32_t)member + 1, digest = 0;
  uint32_t *replies = allocate(REPLY_WORDS * sizeof *replies);
  long puts = 0;
  for (long request = 0; request < requests; request++) {
    uint32_t key = next_random(&random) % (next_random(&random) % 2 ? HOT_KEYS : KEYS);
    uint32_t *reply = replies + request * 8 % REPLY_WORDS;
    struct entry *entry = &table[key];
    reply[VALUE_WORDS] = route(key);

    pthread_mutex_lock(&stripes[key % STRIPES].lock);
    if (next_random(&random) % 8 == 0) {
      entry->version++;
      for (int word = 0; word < VALUE_WORDS; word++) entry->value[word] = next_random(&random);
      puts++;
    }
    for (int word = 0; word < VALUE_WORDS; word++) reply[word] = entry->value[word] ^ key;
    pthread_mutex_unlock(&stripes[key % STRIPES].lock);

    for (int word = 0; word <= VALUE_WORDS; word++) digest = digest * 31 + reply[word];
  }
  pthread_mutex_lock(&totals_lock);
  total_puts += puts;
  total_digest ^= digest;
  pthread_mutex_unlock(&totals_lock);
  free(replies);
}

int main(int argc, char **argv) {
  team_size = (int)argument(argc, argv, 1, 4, MAX_THREADS);
  requests = argument(argc, argv, 2, 2000, 100000000);
  uint32_t random = 1;
  for (int at = 0; at < ROUTES; at++) routes[at] = next_random(&random);
  for (int at = 0; at < STRIPES; at++) pthread_mutex_init(&stripes[at].lock, NULL);
  run_team(serve);
  long versions = 0;
  for (int key = 0; key < KEYS; key++) versions += table[key].version;
  printf("%ld puts, %ld versions, digest %08x\n", total_puts, versions, total_digest);
  return versions != total_puts;
}
