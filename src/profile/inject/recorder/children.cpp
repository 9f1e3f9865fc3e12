/// Counting the threads and programs that the process starts. A program that was started and never
/// attached to the recording is one whose locks were not seen.
#include "profile/inject/recorder/exported.hpp"
#include "profile/inject/recorder/process.hpp"
#include "profile/inject/recorder/text.hpp"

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

Process& note_start(long process_id, const char* program, Words environment) {
    Process& process = shared->process(static_cast<std::int32_t>(process_id));
    copy_text(process.program, program);
    process.lacks_variables = !passes_recorder_on(environment);
    process.starts.fetch_add(1, std::memory_order_relaxed);
    return process;
}

/// This may run in a child of vfork, so it writes to nothing but the recording.
template <class Exec>
int replace_program(const char* program, Words environment, Exec exec) {
    if (shared == nullptr) {
        return exec();
    }
    Process& process = note_start(libc::syscall(SYS_getpid), program, environment);
    const int result = exec();
    process.starts.fetch_sub(1, std::memory_order_relaxed);
    return result;
}

template <class Spawn>
int spawn_program(pid_t* child, const char* program, Words environment, Spawn spawn) {
    pid_t ours = 0;
    child = child == nullptr ? &ours : child;
    const int result = spawn(child);
    if (result == 0 && shared != nullptr) {
        note_start(*child, program, environment);
    }
    return result;
}

/// The shell's process id is not to be had. With our variables it attaches, and needs no note.
void note_shell() {
    if (shared != nullptr && !passes_recorder_on(environ)) {
        note_start(0, "sh", environ);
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
    return replace_program(path, environment,
                           [=] { return real::execve(path, words, environment); });
}

int exec_on_path(const char* file, Words words) {
    return replace_program(file, environ, [=] { return real::execvp(file, words); });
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
    return replace_program(path, environ, [=] { return real::execv(path, words); });
}

EXPORTED int execvp(const char* file, Words words) noexcept {
    return exec_on_path(file, words);
}

EXPORTED int execvpe(const char* file, Words words, Words environment) noexcept {
    return replace_program(file, environment,
                           [=] { return real::execvpe(file, words, environment); });
}

EXPORTED int fexecve(int file, Words words, Words environment) noexcept {
    return replace_program(words[0], environment,
                           [=] { return real::fexecve(file, words, environment); });
}

EXPORTED int execveat(int folder, const char* path, Words words, Words environment,
                      int flags) noexcept {
    return replace_program(path, environment,
                           [=] { return real::execveat(folder, path, words, environment, flags); });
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
    return spawn_program(child, path, environment, [=](pid_t* id) {
        return real::spawn(id, path, actions, attributes, words, environment);
    });
}

EXPORTED int posix_spawnp(pid_t* child, const char* file, const posix_spawn_file_actions_t* actions,
                          const posix_spawnattr_t* attributes, Words words, Words environment) {
    return spawn_program(child, file, environment, [=](pid_t* id) {
        return real::spawnp(id, file, actions, attributes, words, environment);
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
