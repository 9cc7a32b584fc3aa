// Takes memory without the C library, until it is killed. With GO, it has the note of Go's linker.
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef GO
__asm__(".pushsection .note.go.buildid, \"a\", @note\n"
        ".balign 4\n.long 4, 4, 4\n.ascii \"Go\\0\\0none\"\n.popsection");
#endif

int main(void) {
  enum { Bytes = 1 << 20 };
  for (int count = 0; count < 100; count++, usleep(30000)) {
    const long address =
        syscall(SYS_mmap, NULL, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memset((void *)address, 1, Bytes); // NOLINT(performance-no-int-to-ptr)
  }
  return 0;
}
