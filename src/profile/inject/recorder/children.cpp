/// Counting the threads and programs that the process starts. A program that was started and never
/// attached to the recording is one whose locks were not seen.
#include "profile/inject/recorder/exported.hpp"
#include "profile/inject/recorder/process.hpp"
#include "profile/inject/recording/text.hpp"

#include <cerrno>
#include <cstdarg>

#include <alloca.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace {

using namespace locklab::preload;

template <class Function, class... Arguments>
int create_thread(Function& create, Arguments... arguments) {
    if (this_thread() == nullptr) {
        return create(arguments...);
    }
    shared->threads_created.fetch_add(1, std::memory_order_relaxed);
    // As a tail call, so that a sanitizer's reports name the thread's real creator.
    if (!is_in_libc(create.address())) {
        return create(arguments...);
    }
    const int result = create(arguments...);
    shared->threads_created.fetch_sub(result == 0 ? 0 : 1, std::memory_order_relaxed);
    return result;
}

/// A path that LD_PRELOAD cannot hold is given as one of locklab's descriptors.
bool passes_recorder_on(Words environment) {
    const char* libraries = find_variable(environment, "LD_PRELOAD");
    return find_variable(environment, path_variable) != nullptr &&
           (contains(libraries, "liblocklab_preload") || contains(libraries, "/fd/"));
}

/// A program that is about to be started.
struct Start {
    const char* program;
    Words environment;
    Obstacle obstacle = Obstacle::none;
};

/// `look` examines the program's file.
template <class Look>
Start plan_start(const char* program, Words environment, Look look) {
    Start start{.program = program, .environment = environment};
    if (passes_recorder_on(environment)) {
        const int callers_errno = errno;
        start.obstacle = swaps_mutexes(environment) ? Obstacle::swapped_mutexes : look();
        errno = callers_errno;
    }
    return start;
}

Start start_at(const char* path, Words environment, int folder = AT_FDCWD) {
    return plan_start(path, environment, [=] {
        return path == nullptr || *path != 0 ? obstacle_at(libc::syscall, folder, path)
                                             : obstacle_in(libc::syscall, folder);
    });
}

Start start_on_path(const char* file, Words environment) {
    return plan_start(file, environment, [=] { return obstacle_on_path(libc::syscall, file); });
}

std::size_t length_of(const char* text) {
    std::size_t length = 0;
    for (; text[length] != 0; ++length) {
        asm(""); // Or this would become a call of strlen.
    }
    return length;
}

/// Copies a list of libraries, but for this one. The loader parts them at colons and spaces.
void copy_other_libraries(const char* list, char* copy) {
    LoadedObject us{};
    // Any variable of ours leads to this library.
    const char* our_name = find_object(&must_not_try_locks, us) ? us.map->l_name : "";
    for (bool is_at_start = true; *list != 0;) {
        const char* rest = is_at_start && *our_name != 0 ? after(our_name, list) : nullptr;
        if (rest != nullptr && (*rest == 0 || *rest == ':' || *rest == ' ')) {
            list = *rest == 0 ? rest : rest + 1;
        } else {
            is_at_start = *list == ':' || *list == ' ';
            *copy++ = *list++;
        }
    }
    *copy = 0;
}

/// Calls `run` with the program's environment, less the recorder if there is an obstacle.
template <class Run>
[[gnu::noinline]] int with_environment(const Start& start, Run run) {
    if (start.obstacle == Obstacle::none) {
        return run(start.environment);
    }
    constexpr const char* name = "LD_PRELOAD=";
    const char* list = find_variable(start.environment, "LD_PRELOAD");
    const std::size_t size = length_of(name) + length_of(list) + 1;
    auto* variable = static_cast<char*>(alloca(size));
    copy_other_libraries(list, variable + copy_text({variable, size}, name));
    std::size_t count = 0;
    while (start.environment[count] != nullptr) {
        ++count;
    }
    auto** copy = static_cast<char**>(alloca((count + 1) * sizeof(char*)));
    for (std::size_t index = 0; index < count; ++index) {
        char* old = start.environment[index];
        copy[index] = after(name, old) == nullptr ? old : variable;
    }
    copy[count] = nullptr;
    return run(copy);
}

Process& note_start(long process_id, const Start& start) {
    Process& process = shared->process(static_cast<std::int32_t>(process_id));
    copy_text(process.program, start.program);
    process.lacks_variables = !passes_recorder_on(start.environment);
    // A spawned program may have found one of its own already.
    if (start.obstacle != Obstacle::none) {
        process.obstacle = start.obstacle;
    }
    process.starts.fetch_add(1, std::memory_order_relaxed);
    return process;
}

/// This may run in a child of vfork, so it writes to nothing but the recording.
template <class Exec>
int replace_program(const Start& start, Exec exec) {
    if (shared == nullptr) {
        return with_environment(start, exec);
    }
    Process& process = note_start(libc::syscall(SYS_getpid), start);
    const int result = with_environment(start, exec);
    process.starts.fetch_sub(1, std::memory_order_relaxed);
    process.obstacle = Obstacle::none;
    return result;
}

template <class Spawn>
int spawn_program(pid_t* child, const Start& start, Spawn spawn) {
    pid_t ours = 0;
    child = child == nullptr ? &ours : child;
    const int result =
        with_environment(start, [&](Words environment) { return spawn(child, environment); });
    if (result == 0 && shared != nullptr) {
        note_start(*child, start);
    }
    return result;
}

/// The shell's process id is not to be had. With our variables it attaches, and needs no note.
void note_shell() {
    if (shared != nullptr && !passes_recorder_on(environ)) {
        note_start(0, {.program = "sh", .environment = environ});
    }
}

/// Calls `exec` with the arguments of execl and its relatives as an array. `rest` is then past
/// them.
template <class Exec>
[[gnu::noinline]] int with_array(const char* first, std::va_list& rest, Exec exec) {
    std::va_list copy;
    va_copy(copy, rest);
    std::size_t count = 1;
    while (va_arg(copy, char*) != nullptr) {
        ++count;
    }
    va_end(copy);
    auto** words = static_cast<char**>(alloca((count + 1) * sizeof(char*)));
    words[0] = const_cast<char*>(first);
    for (std::size_t index = 1; index <= count; ++index) {
        words[index] = va_arg(rest, char*);
    }
    return exec(words);
}

int exec_path(const char* path, Words words, Words environment) {
    return replace_program(start_at(path, environment),
                           [=](Words given) { return real::execve(path, words, given); });
}

int exec_on_path(const char* file, Words words) {
    return replace_program(start_on_path(file, environ), [=](Words given) {
        return given == environ ? real::execvp(file, words) : real::execvpe(file, words, given);
    });
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,modernize-avoid-variadic-functions)

EXPORTED int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                            void* (*start)(void*), void* argument) noexcept {
    return create_thread(real::create, thread, attributes, start, argument);
}

EXPORTED int thrd_create(thrd_t* thread, thrd_start_t start, void* argument) {
    return create_thread(real::thrd_create, thread, start, argument);
}

EXPORTED int execve(const char* path, Words words, Words environment) noexcept {
    return exec_path(path, words, environment);
}

EXPORTED int execv(const char* path, Words words) noexcept {
    return replace_program(start_at(path, environ), [=](Words given) {
        return given == environ ? real::execv(path, words) : real::execve(path, words, given);
    });
}

EXPORTED int execvp(const char* file, Words words) noexcept {
    return exec_on_path(file, words);
}

EXPORTED int execvpe(const char* file, Words words, Words environment) noexcept {
    return replace_program(start_on_path(file, environment),
                           [=](Words given) { return real::execvpe(file, words, given); });
}

EXPORTED int fexecve(int file, Words words, Words environment) noexcept {
    const Start start =
        plan_start(words[0], environment, [=] { return obstacle_in(libc::syscall, file); });
    return replace_program(start, [=](Words given) { return real::fexecve(file, words, given); });
}

EXPORTED int execveat(int folder, const char* path, Words words, Words environment,
                      int flags) noexcept {
    return replace_program(start_at(path, environment, folder), [=](Words given) {
        return real::execveat(folder, path, words, given, flags);
    });
}

EXPORTED int execl(const char* path, const char* first, ...) noexcept {
    std::va_list rest;
    va_start(rest, first);
    const int result =
        with_array(first, rest, [=](Words words) { return exec_path(path, words, environ); });
    va_end(rest);
    return result;
}

EXPORTED int execle(const char* path, const char* first, ...) noexcept {
    std::va_list rest;
    va_start(rest, first);
    const int result = with_array(
        first, rest, [&](Words words) { return exec_path(path, words, va_arg(rest, Words)); });
    va_end(rest);
    return result;
}

EXPORTED int execlp(const char* file, const char* first, ...) noexcept {
    std::va_list rest;
    va_start(rest, first);
    const int result =
        with_array(first, rest, [=](Words words) { return exec_on_path(file, words); });
    va_end(rest);
    return result;
}

EXPORTED int posix_spawn(pid_t* child, const char* path, const posix_spawn_file_actions_t* actions,
                         const posix_spawnattr_t* attributes, Words words, Words environment) {
    return spawn_program(child, start_at(path, environment), [=](pid_t* id, Words given) {
        return real::spawn(id, path, actions, attributes, words, given);
    });
}

EXPORTED int posix_spawnp(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,
                          const posix_spawnattr_t* attributes, Words words, Words environment) {
    return spawn_program(child, start_on_path(file, environment), [=](pid_t* id, Words given) {
        return real::spawnp(id, file, actions, attributes, words, given);
    });
}

EXPORTED int system(const char* command) {
    note_shell();
    return real::system(command);
}

EXPORTED FILE* popen(const char* command, const char* mode) {
    note_shell();
    return real::popen(command, mode);
}

EXPORTED int setns(int file, int kinds) noexcept {
    const int result = real::setns(file, kinds);
    if (result == 0 && (kinds == 0 || (kinds & CLONE_NEWPID) != 0)) {
        note_pid_namespace_joined();
    }
    return result;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name,modernize-avoid-variadic-functions)
