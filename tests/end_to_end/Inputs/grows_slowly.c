// Maps memory unseen by the runtime, until it is killed. With GO, it has the note of Go's linker.
#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef GO
__asm__(".pushsection .note.go.buildid, \"a\", @note\n"
        ".balign 4\n.long 4, 4, 4\n.ascii \"Go\\0\\0none\"\n.popsection");
#endif

int main(void) {
  enum { Bytes = 1 << 20 };
  __typeof__(&mmap) map = mmap;
#ifdef GO
  map = dlsym(dlopen(LIBC_SO, RTLD_NOW), "mmap");
#endif
  for (int count = 0; count < 100; count++, usleep(30000))
    memset(map(NULL, Bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, Bytes);
  return 0;
}
