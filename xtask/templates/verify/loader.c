// Usage: loader LIBRARY SUBJECT
//
// Calls a subject of plugin.rs from a signal handler, until it has lost many attempts. Its rival is
// a second handler that keeps interrupting the first, so one CPU is enough, and a lock would hang.
//
// It fails if a handler reaches the allocator. That catches thread-locals too: glibc allocates
// those of a library that was loaded by dlopen at their first use.

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { LOSSES = 200, TICK_NANOSECONDS = 200000, PATIENCE_SECONDS = 300 };

static uint64_t (*subject)(void);
static volatile sig_atomic_t in_handler;

static void forbid_in_handler(void) {
    static const char message[] = "a signal handler called the allocator\n";
    if (in_handler) _exit(write(STDERR_FILENO, message, sizeof message - 1) < 0 ? 2 : 1);
}

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

void *malloc(size_t size) { return forbid_in_handler(), __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return forbid_in_handler(), __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return forbid_in_handler(), __libc_realloc(old, size); }
void free(void *block) { forbid_in_handler(), __libc_free(block); }

int posix_memalign(void **block, size_t alignment, size_t size) {
    forbid_in_handler();
    return (*block = __libc_memalign(alignment, size)) ? 0 : ENOMEM;
}

static void on_tick(int signal) {
    if (in_handler) subject();
}

static void on_start(int signal) {
    in_handler = 1;
    while (subject() < LOSSES) {}
    in_handler = 0;
}

int main(int argc, char **argv) {
    void *library = argc == 3 ? dlopen(argv[1], RTLD_LAZY) : NULL;
    void (*prepare)(void) = library ? dlsym(library, "prepare") : NULL;
    subject = prepare ? dlsym(library, argv[2]) : NULL;
    if (!subject) return fprintf(stderr, "no subject: %s\n", dlerror()), 2;
    prepare();

    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_start}, NULL);
    sigaction(SIGUSR2, &(struct sigaction){.sa_handler = on_tick}, NULL);
    timer_t timer;
    struct sigevent tick = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR2};
    struct itimerspec often = {{0, TICK_NANOSECONDS}, {0, TICK_NANOSECONDS}};
    if (timer_create(CLOCK_MONOTONIC, &tick, &timer) || timer_settime(timer, 0, &often, NULL))
        return perror("timer"), 2;

    alarm(PATIENCE_SECONDS);
    return raise(SIGUSR1);
}
