// A locklab workload in C++: a cache that drops the entry that was used longest ago.
//
//     c++ -std=c++20 -O2 -shared -fPIC -Iinclude docs/examples/my_workload.cpp -o cache.so
//     locklab run -w ./cache.so --set capacity=100,10000
#include <locklab/workload.hpp>

#include <array>
#include <list>
#include <unordered_map>

namespace {

class Cache {
public:
    static constexpr std::array parameters{locklab_parameter{"capacity", "1000", "entries kept"}};

    explicit Cache(locklab::WorkloadSetup& setup)
        : capacity_(setup.parameter<unsigned>("capacity")) {}

    void operate(locklab::WorkloadThread& thread) {
        const unsigned key = thread.random(2 * capacity_);
        thread.exclusive([&] { touch(key); });
    }

    [[nodiscard]] std::string audit(std::uint64_t operations) const {
        return touches_ == operations && by_key_.size() == by_age_.size()
                   ? ""
                   : "the cache lost an update";
    }

    void touch(unsigned key) {
        ++touches_;
        if (const auto found = by_key_.find(key); found != by_key_.end()) {
            by_age_.splice(by_age_.begin(), by_age_, found->second);
            return;
        }
        by_key_[key] = by_age_.insert(by_age_.begin(), key);
        if (by_age_.size() > capacity_) {
            by_key_.erase(by_age_.back());
            by_age_.pop_back();
        }
    }

private:
    unsigned capacity_;
    // On another line than the capacity, which is read outside the lock.
    alignas(128) std::list<unsigned> by_age_;
    std::unordered_map<unsigned, std::list<unsigned>::iterator> by_key_;
    std::uint64_t touches_ = 0;
};

} // namespace

LOCKLAB_WORKLOAD("cache", Cache)
