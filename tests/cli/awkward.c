/// Correct programs that a careless profiler would crash, kill or misreport: `awkward NAME`.
/// In C, so that tests can build it again with a sanitizer in a moment.
#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier)
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#define APART __attribute__((noinline))

static pthread_mutex_t first = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static sem_t started;
static volatile long guarded;
static volatile long written;
static volatile long timed;

static void expect(int holds) {
    if (!holds) {
        abort();
    }
}

static pthread_t start(void* (*body)(void*), void* argument) {
    pthread_t thread = 0;
    expect(pthread_create(&thread, NULL, body, argument) == 0);
    return thread;
}

APART static void count(void) {
    pthread_mutex_lock(&first);
    ++guarded;
    pthread_mutex_unlock(&first);
}

static void* count_once(void* unused) {
    count();
    return unused;
}

APART static void nest(pthread_mutex_t* outer, pthread_mutex_t* inner) {
    pthread_mutex_lock(outer);
    pthread_mutex_lock(inner);
    pthread_mutex_unlock(inner);
    pthread_mutex_unlock(outer);
}

static void cycle(void) {
    nest(&first, &second);
    nest(&second, &first);
}

static void* use_everything(void* unused) {
    const struct timespec far = {.tv_sec = time(NULL) + 600};
    for (int turn = 0; turn < 5000; ++turn) {
        count();
        pthread_rwlock_wrlock(&table);
        ++written;
        pthread_rwlock_unlock(&table);
        pthread_mutex_timedlock(&second, &far);
        ++timed;
        pthread_cond_signal(&changed);
        pthread_mutex_unlock(&second);
    }
    return unused;
}

static int is_ready;

static void* get_ready(void* unused) {
    pthread_mutex_lock(&second);
    is_ready = 1;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&second);
    return unused;
}

/// 10,000 acquisitions of `first`, and no race.
static void everything(void) {
    pthread_mutex_lock(&second);
    const pthread_t signaller = start(get_ready, NULL);
    while (!is_ready) {
        pthread_cond_wait(&changed, &second);
    }
    pthread_mutex_unlock(&second);
    const pthread_t other = start(use_everything, NULL);
    use_everything(NULL);
    pthread_join(other, NULL);
    pthread_join(signaller, NULL);
}

#ifdef LOCKING_CLOCK
int clock_gettime(clockid_t clock, struct timespec* time) {
    static pthread_mutex_t clock_lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&clock_lock);
    const long result = syscall(SYS_clock_gettime, clock, time);
    pthread_mutex_unlock(&clock_lock);
    return (int)result;
}
#endif

#ifdef OLD_CONDITIONS
__asm__(".symver pthread_cond_wait, pthread_cond_wait@GLIBC_2.2.5");
__asm__(".symver pthread_cond_signal, pthread_cond_signal@GLIBC_2.2.5");
#endif

static void* volatile false_caller;

/// Puts another address where its own return address was, as the top of a hand-made stack has.
APART static void under_a_false_caller(void) {
    void* volatile* frame = (void* volatile*)__builtin_frame_address(0);
    void* const caller = frame[1];
    void* const callers_frame = frame[0];
    frame[1] = false_caller;
    frame[0] = (char*)frame + 16384;
    pthread_mutex_t fresh;
    pthread_mutex_init(&fresh, NULL);
    count();
    frame[1] = caller;
    frame[0] = callers_frame;
}

/// Returns an address inside a function with a large frame.
APART static void* return_address(void) {
    return __builtin_return_address(0);
}

APART static void* inside_a_large_frame(void) {
    volatile char large[16384];
    large[0] = 0;
    void* address = return_address();
    return large[0] == 0 ? address : NULL;
}

/// The stack has nothing mapped above it, and its outermost frame is junk, or plausible and wrong.
static void coroutines(void) {
    const size_t size = 1U << 17U;
    char* stack = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(stack + size, size, PROT_NONE);
    void* const callers[] = {(void*)0x5a5a5a5a5a50, inside_a_large_frame()};
    for (volatile size_t index = 0; index < 2; ++index) {
        ucontext_t scheduler;
        ucontext_t coroutine;
        getcontext(&coroutine);
        coroutine.uc_stack = (stack_t){.ss_sp = stack, .ss_size = size};
        coroutine.uc_link = &scheduler;
        false_caller = callers[index];
        makecontext(&coroutine, under_a_false_caller, 0);
        swapcontext(&scheduler, &coroutine);
    }
}

static void* count_when_told(void* unused) {
    sem_post(&started); // Which the recorder does not see.
    while (!__atomic_load_n(&is_ready, __ATOMIC_ACQUIRE)) {
    }
    cycle();
    __atomic_store_n(&is_ready, 0, __ATOMIC_RELEASE);
    for (;;) {
    }
    return unused;
}

/// Takes its first locks, in two threads, when nearly every system call would kill it.
static void sandbox(void) {
    sem_init(&started, 0, 0);
    start(count_when_told, NULL);
    sem_wait(&started);
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_futex, 3, 0),
        // Where the clock cannot be read without the kernel.
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clock_gettime, 2, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_exit_group, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    expect(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter) == 0);
    __atomic_store_n(&is_ready, 1, __ATOMIC_RELEASE);
    while (__atomic_load_n(&is_ready, __ATOMIC_ACQUIRE)) {
    }
    count();
    _exit(0);
}

/// Prints the call's result, and how many kilobytes are then locked.
static void lock_memory(void) {
    count();
    printf("%d ", mlockall(MCL_CURRENT | MCL_FUTURE));
    nest(&first, &second);
    FILE* status = fopen("/proc/self/status", "r");
    for (char line[256]; status != NULL && fgets(line, sizeof line, status) != NULL;) {
        if (strncmp(line, "VmLck:", strlen("VmLck:")) == 0) {
            printf("%ld\n", strtol(line + strlen("VmLck:"), NULL, 10));
        }
    }
    expect(status != NULL && fclose(status) == 0);
}

static void* wait_for_neighbour(void* shared) {
    pthread_mutex_lock(&first);
    sem_post(&started);
    pthread_mutex_lock(shared);
    pthread_mutex_unlock(shared);
    pthread_mutex_unlock(&first);
    return NULL;
}

/// Every thread of the child waits for a long time, and only the parent can let them go on.
static void neighbour(void) {
    pthread_mutex_t* shared = mmap(NULL, sizeof(pthread_mutex_t), PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutex_init(shared, &attributes);
    pthread_mutex_lock(shared);
    if (fork() == 0) {
        sem_init(&started, 0, 0);
        const pthread_t other = start(wait_for_neighbour, shared);
        sem_wait(&started);
        count();
        pthread_join(other, NULL);
        _exit(0);
    }
    usleep(1800000);
    pthread_mutex_unlock(shared);
    wait(NULL);
}

static pthread_key_t key;

static void count_at_exit(void* unused) {
    count_once(unused);
}

static void* set_key(void* unused) {
    pthread_setspecific(key, &key);
    return count_once(unused);
}

static void* do_nothing(void* unused) {
    return unused;
}

/// Eight threads: this one, four that lock while they end, and three that never lock.
static void eight_threads(void) {
    pthread_key_create(&key, count_at_exit);
    for (int index = 0; index < 7; ++index) {
        pthread_join(start(index < 4 ? set_key : do_nothing, NULL), NULL);
    }
}

static void* give_up(void* unused) {
    const struct timespec past = {0};
    for (int turn = 0; turn < 5; ++turn) {
        expect(pthread_mutex_timedlock(&first, &past) == ETIMEDOUT);
    }
    return unused;
}

static void timeouts(void) {
    pthread_mutex_lock(&first);
    pthread_join(start(give_up, NULL), NULL);
    pthread_mutex_unlock(&first);
}

static void late_daemon(void) {
    expect(daemon(1, 0) == 0);
    usleep(400000);
    cycle();
}

static void* relock(void* unused) {
    pthread_mutex_lock(&first);
    count();
    return unused;
}

/// Deadlocks in a new thread, in a root that has neither /proc nor the program.
static void jailed(void) {
    if (chroot(".") != 0) {
        exit(77);
    }
    if (chdir("/") != 0) {
        exit(77);
    }
    pthread_join(start(relock, NULL), NULL);
}

static void rescued(void) {
    const pthread_t thread = start(relock, NULL);
    while (__atomic_load_n(&first.__data.__lock, __ATOMIC_RELAXED) != 2) {
        usleep(1000);
    }
    sleep(2);
    pthread_mutex_unlock(&first);
    pthread_join(thread, NULL);
}

static void nested_wait(void) {
    const struct timespec past = {0};
    pthread_mutex_lock(&first);
    pthread_mutex_lock(&second);
    pthread_cond_timedwait(&changed, &second, &past);
    pthread_mutex_unlock(&second);
    pthread_mutex_unlock(&first);
}

// A program's own lock type, whose functions have no telling names.

APART static pthread_mutex_t* make(void) {
    pthread_mutex_t* made = malloc(sizeof(pthread_mutex_t));
    expect(made != NULL && pthread_mutex_init(made, NULL) == 0);
    return made;
}

APART static void get(pthread_mutex_t* lock) {
    expect(pthread_mutex_lock(lock) == 0);
}

APART static void put(pthread_mutex_t* lock) {
    expect(pthread_mutex_unlock(lock) == 0);
}

APART static void* reader(void* lock) {
    sem_post(&started);
    get(lock);
    put(lock);
    return NULL;
}

APART static void* writer(void* lock) {
    sem_post(&started);
    get(lock);
    put(lock);
    return lock;
}

APART static void hold_up(pthread_mutex_t* lock, void* (*waiter)(void*)) {
    get(lock);
    const pthread_t thread = start(waiter, lock);
    sem_wait(&started);
    while (__atomic_load_n(&lock->__data.__lock, __ATOMIC_RELAXED) != 2) {
        usleep(1000);
    }
    usleep(20000);
    put(lock);
    pthread_join(thread, NULL);
}

APART static void input(void) {
    hold_up(make(), reader);
}

APART static void output(void) {
    hold_up(make(), writer);
}

static void wrapped(void) {
    sem_init(&started, 0, 0);
    input();
    output();
}

static void* read_slowly(void* unused) {
    for (int turn = 0; turn < 40; ++turn) {
        pthread_rwlock_rdlock(&table);
        sem_post(&started);
        usleep(2000);
        pthread_rwlock_unlock(&table);
    }
    return unused;
}

/// The reader holds the lock nearly always, and the writer for no time.
static void long_reads(void) {
    sem_init(&started, 0, 0);
    const pthread_t reader = start(read_slowly, NULL);
    for (int turn = 0; turn < 10; ++turn) {
        sem_wait(&started);
        pthread_rwlock_wrlock(&table);
        pthread_rwlock_unlock(&table);
    }
    pthread_join(reader, NULL);
}

static int linger(void* unused) {
    (void)unused;
    return usleep(500000);
}

/// As LeakSanitizer makes the process that stops the threads, but for long enough to be seen.
static void cloned(void) {
    static _Alignas(16) char stack[1 << 16];
    waitpid(clone(linger, stack + sizeof stack, CLONE_VM | CLONE_FS | CLONE_FILES, NULL), NULL,
            __WALL);
}

int main(int argument_count, char** arguments) {
    const struct {
        const char* name;
        void (*run)(void);
    } programs[] = {{"everything", everything},
                    {"cycle", cycle},
                    {"coroutines", coroutines},
                    {"sandbox", sandbox},
                    {"lock-memory", lock_memory},
                    {"neighbour", neighbour},
                    {"eight-threads", eight_threads},
                    {"timeouts", timeouts},
                    {"daemon", late_daemon},
                    {"jailed", jailed},
                    {"nested-wait", nested_wait},
                    {"wrapped", wrapped},
                    {"cloned", cloned},
                    {"long-reads", long_reads},
                    {"rescued", rescued}};
    for (size_t index = 0; index < sizeof programs / sizeof *programs; ++index) {
        if (strcmp(programs[index].name, arguments[argument_count - 1]) == 0) {
            programs[index].run();
            return 0;
        }
    }
    return 2;
}
