/* Waits in plain C, to be built against other C libraries. Usage: plain_waits CASE */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t journal = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_work = PTHREAD_COND_INITIALIZER;

static void* post_entries(void* unused) {
    while (pthread_mutex_lock(&ledger) == 0) {
        usleep(5000);
        pthread_mutex_unlock(&ledger);
        usleep(500);
    }
    return unused;
}

static void* await_work(void* unused) {
    pthread_mutex_lock(&ledger);
    while (pthread_cond_wait(&has_work, &ledger) == 0) {
    }
    return unused;
}

static void* transfer(void* is_reversed) {
    pthread_mutex_lock(is_reversed ? &journal : &ledger);
    usleep(300000);
    pthread_mutex_lock(is_reversed ? &ledger : &journal);
    return NULL;
}

/* What the C library would not have written, in a mutex that threads are waiting for. */
static void spoil_ledger(void) {
    usleep(300000);
    memset((char*)&ledger + sizeof(int), 0x55, sizeof ledger - sizeof(int));
}

int main(int count, char** arguments) {
    const char* name = count > 1 ? arguments[1] : "";
    void* (*body)(void*) = strcmp(name, "idle") == 0 ? await_work : post_entries;
    body = strcmp(name, "cycle") == 0 ? transfer : body;
    const int is_spoilt = strcmp(name, "spoilt") == 0;
    if (is_spoilt) {
        pthread_mutex_lock(&ledger);
    }
    for (int index = 0; index < 4; ++index) {
        pthread_t thread;
        pthread_create(&thread, NULL, body, index % 2 == 0 ? NULL : &ledger);
    }
    if (is_spoilt) {
        spoil_ledger();
    }
    puts("ready");
    fflush(stdout);
    pause();
}
