/* A stand-in for network file systems and other nodes, to be loaded with LD_PRELOAD. Each is turned on by a variable. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fenv.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

/* The mock's own variables, as they were at the start. MPI changes the environment while it starts, and getenv on
   another thread then crashes now and then. */
static char *variables[32];

__attribute__((constructor)) static void copy_variables(void) {
    size_t count = 0;
    for (char **entry = environ; *entry && count + 1 < sizeof variables / sizeof *variables; entry++)
        if (!strncmp(*entry, "MOCK_", 5)) variables[count++] = strdup(*entry);
}

static const char *variable(const char *name) {
    size_t length = strlen(name);
    for (char **entry = variables; *entry; entry++)
        if (!strncmp(*entry, name, length) && (*entry)[length] == '=') return *entry + length + 1;
    return NULL;
}

static long setting(const char *name) { return variable(name) ? atol(variable(name)) : 0; }

/* The true seconds on the monotonic clock. */
static double now(void) {
    static __typeof__(&clock_gettime) real;
    if (!real) real = REAL(clock_gettime);
    struct timespec time;
    real(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

/* MOCK_ROUND_UP_IF: once the file that it names exists, a thread rounds upwards as soon as it reads a clock.
   A new thread inherits the rounding of the one that starts it. */
static void round_up_if_due(void) {
    const char *trigger = variable("MOCK_ROUND_UP_IF");
    if (trigger && access(trigger, F_OK) == 0) fesetround(FE_UPWARD);
}

/* MOCK_SLOW_DISK: the first sync after two seconds without one takes this many seconds. */
static void wake_disk(void) {
    static _Atomic double idle_from;
    if (!variable("MOCK_SLOW_DISK")) return;
    if (now() >= idle_from) {
        double awake_at = now() + atof(variable("MOCK_SLOW_DISK"));
        /* A signal cuts a sleep short, but not a sync. */
        while (now() < awake_at) usleep(10000);
    }
    idle_from = now() + 2;
}

int fsync(int file) {
    wake_disk();
    return REAL(fsync)(file);
}

int fdatasync(int file) {
    wake_disk();
    return REAL(fdatasync)(file);
}

/* MOCK_NODE: this is another machine. */
int gethostname(char *name, size_t length) {
    if (!variable("MOCK_NODE")) return REAL(gethostname)(name, length);
    snprintf(name, length, "%s", variable("MOCK_NODE"));
    return 0;
}

/* MOCK_FAIL_AT: of the calls that read a path with MOCK_FAIL_PATH in it, the one with this number fails, and says so.
   MOCK_FAIL_MORE: so many after it fail too. MOCK_ESTALE: the error is that, and not EIO. */
static int fails(const char *path) {
    static _Atomic long calls;
    if (!variable("MOCK_FAIL_PATH") || !path || !strstr(path, variable("MOCK_FAIL_PATH"))) return 0;
    long since_first = ++calls - setting("MOCK_FAIL_AT");
    if (since_first < 0 || since_first > setting("MOCK_FAIL_MORE")) return 0;
    fprintf(stderr, "mock: a call fails\n");
    errno = setting("MOCK_ESTALE") ? ESTALE : EIO;
    return 1;
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    if ((flags & O_ACCMODE) == O_RDONLY && fails(path)) return -1;
    return REAL(open64)(path, flags, mode);
}

/* MOCK_CACHE: a job's mark has the listing and the time of this folder, which is an old copy of it, as on NFS with nocto.
   MOCK_CACHED_NAMES: the names in the mark are looked up in that copy too, so only a change reaches the server. */
static const char *cached(const char *path) {
    static __thread char in_copy[4096];
    const char *mark = variable("MOCK_CACHE") && path ? strstr(path, ".job-") : NULL;
    if (!mark) return path;
    const char *name = strchr(mark, '/');
    if (!name) return variable("MOCK_CACHE");
    if (!setting("MOCK_CACHED_NAMES")) return path;
    snprintf(in_copy, sizeof in_copy, "%s%s", variable("MOCK_CACHE"), name);
    return in_copy;
}

/* MOCK_HURRY: until the folder is claimed, each look at another job's mark seems to take eleven seconds. */
static __thread long hurried, has_claimed;

DIR *opendir(const char *path) {
    if (setting("MOCK_HURRY") && !has_claimed && strstr(path, ".job-")) hurried += 11;
    return fails(path) ? NULL : REAL(opendir)(cached(path));
}

/* MOCK_SLOW: a thread sleeps whenever it reads its own processor time, which a worker does after each block.
   MOCK_LINGER: after its first few seconds, it sleeps eight times as long. */
static void sleep_if_slow(void) {
    static _Thread_local int sleeps;
    if (!setting("MOCK_SLOW")) return;
    sleeps++;
    usleep(setting("MOCK_LINGER") && sleeps > 200 ? 160000 : 20000);
}

/* MOCK_CLOCK: the clock is this many seconds ahead, and stamps the files, as on Lustre. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    static __typeof__(&clock_gettime) real;
    if (!real) real = REAL(clock_gettime);
    if (clock == CLOCK_THREAD_CPUTIME_ID) sleep_if_slow();
    round_up_if_due();
    int result = real(clock, time);
    if (clock == CLOCK_REALTIME) time->tv_sec += setting("MOCK_CLOCK");
    if (clock == CLOCK_MONOTONIC) time->tv_sec += hurried;
    return result;
}

static int stamp(const char *path) {
    struct timespec times[2];
    clock_gettime(CLOCK_REALTIME, &times[0]);
    times[1] = times[0];
    return REAL(utimensat)(AT_FDCWD, path, times, 0);
}

static void stamp_folder_of(const char *path) {
    char copy[4096];
    snprintf(copy, sizeof copy, "%s", path);
    if (setting("MOCK_CLOCK")) stamp(dirname(copy));
}

int utimensat(int folder, const char *path, const struct timespec times[2], int flags) {
    return setting("MOCK_CLOCK") ? stamp(path) : REAL(utimensat)(folder, path, times, flags);
}

/* MOCK_LOST_REPLY: for the call that it names, the server does the work but the call fails, as on NFS. */
static int reply(const char *call, int result, int error) {
    if (result != 0 || !variable("MOCK_LOST_REPLY") || strcmp(variable("MOCK_LOST_REPLY"), call)) return result;
    errno = error;
    return -1;
}

int mkdir(const char *path, mode_t mode) {
    int result = REAL(mkdir)(path, mode);
    if (result == 0 && setting("MOCK_CLOCK")) stamp(path);
    return reply("mkdir", result, EEXIST);
}

int rename(const char *from, const char *to) {
    int result = REAL(rename)(from, to);
    if (result == 0) stamp_folder_of(from);
    return reply("rename", result, ENOENT);
}

/* MOCK_SOFT_LINKS: a hard link is made as a symbolic one, as on BeeGFS between two folders. */
int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags) {
    if (setting("MOCK_SOFT_LINKS")) return symlinkat(from, to_folder, to);
    return reply("link", REAL(linkat)(from_folder, from, to_folder, to, flags), EEXIST);
}

/* MOCK_STALE_TIMES: times never change, as on GPFS with -E no. MOCK_INODES: they are numbered otherwise, as on CIFS. */
int statx(int folder, const char *path, int flags, unsigned mask, struct statx *found) {
    if (fails(path)) return -1;
    int result = REAL(statx)(folder, cached(path), flags, mask, found);
    if (result == 0 && setting("MOCK_STALE_TIMES")) found->stx_mtime = (struct statx_timestamp){.tv_sec = 1};
    if (result == 0) found->stx_ino += setting("MOCK_INODES");
    return result;
}

/* MOCK_LOCKS: with 1 every lock is granted, as if each node had its own. With -1 a dead node holds them all. */
int flock(int file, int operation) {
    hurried = 0, has_claimed = 1;
    if (!setting("MOCK_LOCKS")) return REAL(flock)(file, operation);
    errno = EWOULDBLOCK;
    return setting("MOCK_LOCKS") > 0 ? 0 : -1;
}
