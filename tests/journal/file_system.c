/* Preloaded into a test's process. NO_SHARED_MMAP makes mmap fail as it does on 9p and vboxsf, and
   PRINT_FLUSHES prints the path of each file that is flushed. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define MMAP(name, offset_type)                                                              \
    void *name(void *at, size_t size, int access, int flags, int file, offset_type offset) { \
        if (file >= 0 && (flags & MAP_SHARED) && getenv("NO_SHARED_MMAP")) {                 \
            errno = EINVAL;                                                                  \
            return MAP_FAILED;                                                               \
        }                                                                                    \
        __typeof__(name) *real = dlsym(RTLD_NEXT, #name);                                    \
        return real(at, size, access, flags, file, offset);                                  \
    }

#define FLUSH(name)                                                           \
    int name(int file) {                                                      \
        char link[64], path[4096] = {0};                                      \
        snprintf(link, sizeof link, "/proc/self/fd/%d", file);                \
        if (getenv("PRINT_FLUSHES") && readlink(link, path, sizeof path - 1)) \
            dprintf(1, "%s\n", path);                                         \
        __typeof__(name) *real = dlsym(RTLD_NEXT, #name);                     \
        return real(file);                                                    \
    }

MMAP(mmap, off_t)
MMAP(mmap64, off64_t)
FLUSH(fsync)
FLUSH(fdatasync)
