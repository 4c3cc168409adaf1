/* A stand-in for network file systems and other nodes, to be loaded with LD_PRELOAD. Each is turned on by a variable. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static long setting(const char *name) { return getenv(name) ? atol(getenv(name)) : 0; }

/* MOCK_NODE: this is another machine. */
int gethostname(char *name, size_t length) {
    if (!getenv("MOCK_NODE")) return REAL(gethostname)(name, length);
    snprintf(name, length, "%s", getenv("MOCK_NODE"));
    return 0;
}

/* MOCK_HURRY: until the folder is claimed, each look at another job's mark seems to take eleven seconds. */
static __thread long hurried, has_claimed;

DIR *opendir(const char *path) {
    if (setting("MOCK_HURRY") && !has_claimed && strstr(path, ".job-")) hurried += 11;
    return REAL(opendir)(path);
}

/* MOCK_CLOCK: the clock is this many seconds ahead, and stamps the files, as on Lustre.
   MOCK_SLOW: a thread sleeps whenever it reads its own processor time, which a worker does after each block. */
int clock_gettime(clockid_t clock, struct timespec *time) {
    static __typeof__(&clock_gettime) real;
    if (!real) real = REAL(clock_gettime);
    if (clock == CLOCK_THREAD_CPUTIME_ID && setting("MOCK_SLOW")) usleep(20000);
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
    if (result != 0 || !getenv("MOCK_LOST_REPLY") || strcmp(getenv("MOCK_LOST_REPLY"), call)) return result;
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

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags) {
    return reply("link", REAL(linkat)(from_folder, from, to_folder, to, flags), EEXIST);
}

/* MOCK_STALE_TIMES: times never change, as on GPFS with -E no. MOCK_INODES: they are numbered otherwise, as on CIFS. */
int statx(int folder, const char *path, int flags, unsigned mask, struct statx *found) {
    int result = REAL(statx)(folder, path, flags, mask, found);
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
