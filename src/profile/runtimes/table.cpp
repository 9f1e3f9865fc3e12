/// Runtimes whose locks have names, and the usual cure for each. An earlier entry wins.
#include "profile/runtimes/runtimes.hpp"

namespace locklab {

const std::vector<Runtime>& known_runtimes() {
    using enum WaitKind;
    const std::vector<std::string_view> python{"Py_Initialize"};
    const std::vector<std::string_view> java{"JNI_CreateJavaVM"};
    const std::vector<std::string_view> postgres{"PostmasterMain"};
    static const std::vector<Runtime> runtimes{
        {.kind = lock,
         .frames = {"malloc", "free", "cfree", "calloc", "realloc", "*memalign", "aligned_alloc",
                    "_int_free*", "_int_malloc", "arena_get*", "operator new*", "operator delete*"},
         .name = "malloc's arena lock",
         .advice = "Raise MALLOC_ARENA_MAX (or M_ARENA_MAX) if it is set; otherwise free memory in "
                   "the thread that allocated it, reuse buffers, or preload jemalloc or tcmalloc.",
         .variable = "main_arena",
         .is_single = true,
         .calls_back = true},
        {.kind = lock,
         .frames = {"malloc_mutex_lock*", "je_malloc_mutex_lock*"},
         .markers = {"mallctl", "je_mallctl", "_rjem_mallctl"},
         .name = "a lock in jemalloc",
         .advice =
             "Give it more arenas or a larger thread cache, through narenas and tcache_max in "
             "MALLOC_CONF."},
        {.kind = lock,
         .frames = {"localtime*", "gmtime*", "mktime", "timelocal", "timegm", "tzset", "ctime*",
                    "strftime*", "__tz_convert"},
         .name = "the C library's time-zone lock",
         .advice = "Every localtime, gmtime and mktime call takes it. Convert once a second and "
                   "reuse the result, or keep the offset from UTC and add it yourself.",
         .variable = "tzset_lock",
         .is_single = true,
         .calls_back = true},
        {.kind = lock,
         .frames = {"rand", "random", "srand", "srandom"},
         .name = "the lock of rand()",
         .advice = "Give each thread a generator of its own, such as rand_r or std::mt19937.",
         .is_single = true,
         .calls_back = true},
        {.kind = lock,
         .frames = {"*printf",   "*printf_chk", "*printf_internal",
                    "*scanf",    "_IO_*",       "puts",
                    "fputs",     "putc",        "fputc",
                    "putchar",   "fwrite",      "fread",
                    "fgets",     "getc",        "fgetc",
                    "getdelim",  "getline",     "fflush",
                    "flockfile", "fopen*",      "fclose"},
         .name = "the lock of a stdio stream",
         .advice = "Format into a buffer for each thread and write it out in large pieces, or give "
                   "each thread a file of its own.",
         .is_single = true,
         .calls_back = true},
        // This lock lies in the loader's variable, and has nothing to do with loading.
        {.kind = lock,
         .frames = {"pthread_create", "__nptl_deallocate_stack", "__nptl_free_tcb",
                    "allocate_stack"},
         .name = "the C library's lock on threads' stacks",
         .advice = "Keep threads in a pool, in place of starting one for each task.",
         .is_single = true,
         .calls_back = true},
        {.kind = lock,
         .frames = {"dlopen", "dlclose", "dlsym", "dlvsym", "dladdr*", "dl_iterate_phdr", "_dl_*",
                    "_Unwind_*", "__cxa_thread_atexit*"},
         .name = "the dynamic loader's lock",
         .advice = "Load libraries and look up symbols once, ahead of time, and take no lock in a "
                   "library's constructor. Before glibc 2.35, throwing an exception takes it too.",
         // _rtld_global, or with debug symbols _rtld_local.
         .variable = "_rtld_*",
         .is_single = true,
         .calls_back = true},
        {.kind = lock,
         .frames = {"__cxa_guard_acquire", "pthread_once", "__pthread_once_slow"},
         .name = "a one-time initialisation",
         .advice = "Run that initialiser before the threads start.",
         .calls_back = true},

        {.kind = lock,
         .frames = {"take_gil", "drop_gil", "PyEval_RestoreThread", "PyEval_AcquireThread",
                    "PyGILState_Ensure"},
         .markers = python,
         .name = "Python's global interpreter lock (the GIL)",
         .advice = "Only one thread runs Python code at a time. Use processes (multiprocessing), "
                   "a library that releases the GIL, or a free-threaded build.",
         .variable = "_PyRuntime",
         .is_single = true},
        {.kind = idle, .frames = {"_queue.*", "_queue_SimpleQueue_*"}},
        {.kind = semaphore,
         .frames = {"PyThread_acquire_lock*", "_PyParkingLot_Park", "_PyMutex_LockTimed"},
         .markers = python,
         .name = "a Python threading.Lock",
         .advice = "Move sleeps, I/O and long work out of the `with` block. `py-spy dump` shows "
                   "the Python lines.",
         .hides = "waits for Python's Semaphore and Condition (see `py-spy dump`)"},
        {.kind = idle,
         .frames = {"Parker::park"},
         .markers = java,
         .hides = "waits for java.util.concurrent's locks (see `jcmd PID Thread.print`)"},
        {.kind = idle,
         .frames = {"ObjectMonitor::wait", "Monitor::wait*", "JavaThread::sleep",
                    "PosixSemaphore::*wait"},
         .markers = java},
        {.kind = idle, .frames = {"runtime.futex*", "runtime.notesleep"}},
        {.kind = lock,
         .frames = {"ObjectMonitor::enter*", "ObjectMonitor::*EnterI", "ObjectMonitor::TrySpin",
                    "ObjectMonitor::try_spin", "ObjectMonitor::reenter_internal",
                    "ObjectMonitor::exit", "ObjectSynchronizer::e*", "*Runtime*::*monitor*",
                    "*_monitor_*locking_Java", "monitore*"},
         .markers = java,
         .name = "a Java monitor (synchronized)",
         .advice = "Shorten or split the synchronized block. `jcmd PID Thread.print` names the "
                   "object, and `jcmd PID Compiler.perfmap` lets locklab name compiled methods.",
         .is_single = true},
        {.kind = lock,
         .frames = {"LWLockAcquire*", "LWLockWaitForVar", "ProcArrayGroupClearXid"},
         .markers = postgres,
         .name = "a PostgreSQL LWLock",
         .advice = "`SELECT wait_event, count(*) FROM pg_stat_activity GROUP BY 1` names it. If it "
                   "is WALWrite, commit less often or speed up the WAL's disk."},
        {.kind = lock,
         .frames = {"ProcSleep", "LockAcquire*", "XactLockTableWait"},
         .markers = postgres,
         .name = "PostgreSQL's row and table locks",
         .advice = "Transactions queue for the same rows or tables: spread the updates, or commit "
                   "sooner. pg_locks and pg_blocking_pids() show who blocks whom.",
         .is_single = true},
        // Its only sleep is between tries for the database's lock, through a callback.
        {.kind = lock,
         .frames = {"libsqlite3*", "sqlite3*", "sqliteDefaultBusyCallback", "unixSleep", "btree*"},
         .markers = {"sqlite3_busy_timeout"},
         .name = "SQLite's lock on the database",
         .advice =
             "SQLite has one writer at a time, and the others sleep in its busy handler. Write "
             "from one thread, in larger transactions, or give each writer a database of its own.",
         .is_single = true,
         .only_in = "*sleep"},
        {.kind = lock,
         .frames = {"rocksdb::WriteThread::*"},
         .name = "RocksDB's queue of writers (WriteThread)",
         .advice = "One writer at a time leads the others' writes. Write larger WriteBatches from "
                   "fewer threads, or try unordered_write.",
         .is_single = true},
        {.kind = lock,
         .frames = {"GOMP_critical*", "GOMP_atomic_start", "omp_set*_lock", "gomp_mutex_lock*",
                    "__kmpc_critical*", "__kmp_acquire_*lock"},
         .name = "an OpenMP critical section",
         .advice = "Use a reduction or `omp atomic`, or give unrelated critical sections names of "
                   "their own."},
        {.kind = idle,
         .frames = {"gomp_*barrier*", "GOMP_barrier*", "GOMP_loop_end*", "__kmp*barrier*"},
         .name = "an OpenMP barrier",
         .advice = "Threads that finish early spin there. Balance the loop with schedule(dynamic), "
                   "or set OMP_WAIT_POLICY=passive."},
        {.kind = condition,
         .frames = {"absl::*CondVar::Wait*", "absl::*Mutex::Await*", "absl::*Mutex::*LockWhen*",
                    "absl::*Notification::*"}},
        {.kind = lock,
         .frames = {"absl::*Mutex::*Lock*", "absl::*Mutex::*lock*", "absl::*SpinLock*"},
         .name = "an Abseil mutex"},
        {.kind = condition,
         .frames = {"*::Condvar::wait*", "std::*::Parker::park*", "std::thread::*park*",
                    "std::sync::mpmc::*"}},
        {.kind = lock,
         .frames = {"std::sys*::Mutex::lock_contended", "std::sys*::Mutex::spin",
                    "parking_lot::*::lock*_slow"},
         .name = "a Rust mutex"},
        {.kind = lock, .frames = {"std::sys*::RwLock::*_contended"}, .name = "a Rust RwLock"},
    };
    return runtimes;
}

const std::vector<Runtime>& known_primitives() {
    using enum WaitKind;
    static const std::vector<Runtime> primitives{
        {.kind = signal,
         .frames = {"pthread_cond_signal", "pthread_cond_broadcast", "sem_post", "cnd_signal",
                    "cnd_broadcast"}},
        {.kind = condition,
         .frames = {"pthread_cond_*wait*", "cnd_*wait", "std::*condition_variable*::*wait*"}},
        {.kind = mutex, .frames = {"pthread_mutex_*lock*", "mtx_*lock"}},
        {.kind = read_lock, .frames = {"pthread_rwlock_*rdlock"}},
        {.kind = write_lock, .frames = {"pthread_rwlock_*wrlock"}},
        {.kind = semaphore, .frames = {"sem_*", "__new_sem_*"}},
        {.kind = join, .frames = {"pthread_*join*", "__pthread_clockjoin_ex", "thrd_join"}},
        {.kind = idle, .frames = {"pthread_barrier_wait"}},
        {.kind = future,
         .frames = {"std::*__atomic_futex_unsigned*", "std::*__assoc_sub_state::*wait"}},
        {.kind = yield, .frames = {"sched_yield", "pthread_yield", "thrd_yield"}},
        {.kind = lock, .frames = {"__lll_lock_wait*", "pthread_spin_*lock"}},
    };
    return primitives;
}

} // namespace locklab
