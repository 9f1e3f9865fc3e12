#include "base/os/interrupt.hpp"
#include "cli/command.hpp"
#include "cli/console.hpp"

#include <csignal>

#include <fcntl.h>

namespace {

using namespace locklab;

/// A closed standard stream would hand its number to the next file opened.
void occupy_standard_streams() {
    for (int stream = 0; stream <= 2; ++stream) {
        if (::fcntl(stream, F_GETFD) < 0) {
            ::open("/dev/null", O_RDONLY);
        }
    }
}

ExitCode run_locklab(std::span<char*> arguments) {
    try {
        return dispatch({run_command(), verify_command(), list_command(), topology_command(),
                         doctor_command(), report_command(), compare_command(), latency_command(),
                         litmus_command(), model_command(), lecture_command(), profile_command(),
                         try_command(), demo_command()},
                        arguments);
    } catch (const Error& error) {
        print_error(error);
        return error.code();
    } catch (const std::bad_alloc&) {
        print_error(unable("out of memory", "ask for less, or raise `ulimit -v`"));
    } catch (const std::exception& error) {
        print_error(unable(std::string("internal error: ") + error.what(),
                           "please report it, with the command line"));
    }
    return ExitCode::unable;
}

} // namespace

int main(int count, char** arguments) {
    occupy_standard_streams();
    // Failed writes are handled where they happen.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);
    const ExitCode code =
        run_locklab(std::span(arguments, static_cast<std::size_t>(count)).subspan(1));
    constexpr int stopped_by_signal = 128;
    return interrupting_signal() != 0 ? stopped_by_signal + interrupting_signal()
                                      : static_cast<int>(code);
}
