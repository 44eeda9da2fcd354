/* The two functions that libJudy leaves for its users to replace, passed on to any allocator. */
#include <stddef.h>

static void *(*allocate)(size_t);
static void (*release)(void *);

void use_allocator(void *(*malloc_function)(size_t), void (*free_function)(void *)) {
  allocate = malloc_function;
  release = free_function;
}

void *JudyMalloc(size_t words) { return allocate(words * sizeof(void *)); }

void JudyFree(void *block, __attribute__((unused)) size_t words) { release(block); }
