/* To be loaded with LD_PRELOAD into one rank: the first fence of its MPI_Init ends half a second late.
   If the second fence then fails to hold the other ranks back, their first message crashes this one. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stddef.h>
#include <unistd.h>

typedef void Callback(int status, void *data);
typedef int Fence(void *ranks, size_t rank_count, void *info, size_t info_count, Callback *done, void *data);

static Callback *first_done;
static int first_status;

static void *call_late(void *data) {
    usleep(500000);
    first_done(first_status, data);
    return NULL;
}

/* PMIx's own thread must go on meanwhile. */
static void postpone(int status, void *data) {
    pthread_t thread;
    first_status = status;
    pthread_create(&thread, NULL, call_late, data);
}

int PMIx_Fence_nb(void *ranks, size_t rank_count, void *info, size_t info_count, Callback *done, void *data) {
    Fence *real = dlsym(dlopen("libpmix.so.2", RTLD_LAZY | RTLD_NOLOAD), "PMIx_Fence_nb");
    if (!first_done) {
        first_done = done;
        done = postpone;
    }
    return real(ranks, rank_count, info, info_count, done, data);
}
