// Memory from operator new and from the malloc family, which must all reach one allocator.
#include <cstdlib>
#include <cstring>
#include <malloc.h>

int main() {
  constexpr size_t Large = 3 << 20;
  int *volatile numbers = new int[10];
  delete[] numbers;
  char *volatile text = static_cast<char *>(aligned_alloc(4096, 4096));
  std::memset(text, 7, 4096);
  char *const grown = static_cast<char *>(realloc(text, Large));
  const bool isIntact = grown[4095] == 7 && malloc_usable_size(grown) >= Large;
  free(grown);
  return isIntact ? 0 : 1;
}
