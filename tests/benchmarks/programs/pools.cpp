// Healthy servers whose workers wake each other: pools cascade|leader SOCKET
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <queue>
#include <string_view>
#include <thread>
#include <vector>

namespace {

constexpr int worker_count = 8;

void serve(int connection) {
    char request = 0;
    if (read(connection, &request, 1) == 1) {
        const auto done = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
        while (std::chrono::steady_clock::now() < done) {
        }
        send(connection, "!", 1, MSG_NOSIGNAL);
    }
    close(connection);
}

// A worker that takes a task wakes the next, in case there are more.
class Cascade {
public:
    void submit(int connection) {
        const std::scoped_lock lock(mutex_);
        tasks_.push(connection);
        if (tasks_.size() == 1) {
            ready_.notify_one();
        }
    }

    int take() {
        std::unique_lock lock(mutex_);
        ready_.wait(lock, [this] { return !tasks_.empty(); });
        const int connection = tasks_.front();
        tasks_.pop();
        ready_.notify_one();
        return connection;
    }

private:
    std::mutex mutex_;
    std::condition_variable ready_;
    std::queue<int> tasks_;
};

// The leader waits for a connection, and promotes a follower before it serves it.
class LeaderFollowers {
public:
    int take(int listener) {
        std::unique_lock lock(mutex_);
        vacant_.wait(lock, [this] { return !has_leader_; });
        has_leader_ = true;
        lock.unlock();
        const int connection = accept(listener, nullptr, nullptr);
        lock.lock();
        has_leader_ = false;
        vacant_.notify_one();
        return connection;
    }

private:
    std::mutex mutex_;
    std::condition_variable vacant_;
    bool has_leader_ = false;
};

int listen_at(std::string_view path) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    const int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    if (listener < 0 ||
        bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        return -1;
    }
    return listener;
}

} // namespace

int main(int argc, char** argv) {
    const int listener = argc == 3 ? listen_at(argv[2]) : -1;
    if (listener < 0) {
        return 2;
    }
    const bool cascades = std::string_view(argv[1]) == "cascade";
    Cascade cascade;
    LeaderFollowers followers;
    std::vector<std::jthread> workers(worker_count);
    for (auto& worker : workers) {
        worker = std::jthread([&] {
            for (;;) {
                serve(cascades ? cascade.take() : followers.take(listener));
            }
        });
    }
    if (cascades) {
        for (;;) {
            cascade.submit(accept(listener, nullptr, nullptr));
        }
    }
}
