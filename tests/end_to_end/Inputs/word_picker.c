// Usage: word_picker SIGNAL self|parent
//        word_picker 0 FILE
// Changes words at random in 192 MiB. It sends the signal and ends once it has paged for a while,
// or else ends when the file exists.
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { Words = 24 << 20 };

int main(int argc, char **argv) {
  if (argc != 3)
    return 2;
  const int number = (int)strtol(argv[1], NULL, 10);
  volatile uint64_t *words = malloc(Words * sizeof *words);
  for (uint64_t index = 0; index < Words; ++index)
    words[index] = index;
  const time_t end = time(NULL) + (number != 0 ? 3 : 120);
  uint64_t state = 1;
  while (time(NULL) < end && (number != 0 || access(argv[2], F_OK) != 0))
    for (int pick = 0; pick < 100; ++pick) {
      state = state * 6364136223846793005 + 1442695040888963407;
      words[(state >> 32) % Words] += 1;
    }
  if (number != 0)
    kill(strcmp(argv[2], "self") == 0 ? getpid() : getppid(), number);
  free((void *)words);
  return 0;
}
