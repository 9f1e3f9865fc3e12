#include "profile/sources/sampler/thread_probe.hpp"

#include "machine/counters/perf_kernel.hpp"
#include "machine/counters/ring.hpp"

#include <algorithm>

#include <linux/hw_breakpoint.h>
#include <sys/ioctl.h>

namespace locklab {
namespace {

constexpr unsigned program_counter = Registers::count;

/// The sampled registers in perf's order, by their DWARF numbers, and perf's bits for them.
std::pair<std::vector<unsigned>, std::uint64_t> sampled_registers() {
    if (native_isa() == Isa::x86_64) {
        return {{0, 3, 2, 1, 4, 5, 6, 7, program_counter, 8, 9, 10, 11, 12, 13, 14, 15}, 0xff01ff};
    }
    std::vector<unsigned> numbers(program_counter + 1);
    std::ranges::generate(numbers, [next = 0U]() mutable { return next++; });
    return {numbers, (std::uint64_t{1} << numbers.size()) - 1};
}

Descriptor open_sampling(unsigned thread, perf_event_attr attributes) {
    attributes.size = sizeof attributes;
    attributes.sample_type =
        PERF_SAMPLE_TIME | PERF_SAMPLE_CPU | PERF_SAMPLE_REGS_USER | PERF_SAMPLE_STACK_USER;
    attributes.sample_regs_user = sampled_registers().second;
    attributes.exclude_hv = true;
    attributes.use_clockid = true;
    attributes.clockid = CLOCK_MONOTONIC;
    // Nobody waits on the buffer, and each wake-up would cost the thread an interrupt.
    attributes.watermark = true;
    attributes.wakeup_watermark = ~0U;
    return open_event_on(thread, attributes);
}

std::optional<ProbeSample> read_sample(RingCursor cursor) {
    static const std::vector<unsigned> order = sampled_registers().first;
    ProbeSample sample{.time_ns = cursor.next()};
    sample.cpu = static_cast<unsigned>(cursor.next());
    if (cursor.next() != PERF_SAMPLE_REGS_ABI_64) {
        return std::nullopt;
    }
    for (const unsigned number : order) {
        if (number == program_counter) {
            sample.registers.pc = cursor.next();
        } else {
            sample.registers.set(number, cursor.next());
        }
    }
    sample.stack.resize(std::min(cursor.next(), stack_copy_size));
    if (!sample.stack.empty()) {
        cursor.copy(sample.stack.data(), sample.stack.size());
        sample.stack.resize(std::min(cursor.next(), sample.stack.size()));
    }
    return sample;
}

/// The buffer is locked memory, of which an ordinary user has little, so a smaller one may do.
std::unique_ptr<ThreadProbe> with_ring(Descriptor event, std::size_t wanted, std::size_t least) {
    for (std::size_t size = std::max(wanted, page_size());
         event && size >= std::max(least, page_size()); size /= 2) {
        void* start =
            ::mmap(nullptr, page_size() + size, PROT_READ | PROT_WRITE, MAP_SHARED, event.get(), 0);
        if (start != MAP_FAILED) {
            return std::make_unique<ThreadProbe>(std::move(event),
                                                 Mapping(start, page_size() + size));
        }
        errno = ENOMEM;
    }
    return nullptr;
}

} // namespace

std::unique_ptr<ThreadProbe> ThreadProbe::open(unsigned thread, bool with_kernel) {
    perf_event_attr attributes{};
    attributes.type = PERF_TYPE_SOFTWARE;
    attributes.config = PERF_COUNT_SW_CPU_CLOCK;
    attributes.sample_period = clock_period.count();
    attributes.exclude_kernel = !with_kernel;
    attributes.sample_stack_user = stack_copy_size;
    return with_ring(open_sampling(thread, attributes), 16 * stack_copy_size, 4 * stack_copy_size);
}

std::unique_ptr<ThreadProbe> ThreadProbe::open_watchpoint(unsigned thread, std::uint64_t address) {
    perf_event_attr attributes{};
    attributes.type = PERF_TYPE_BREAKPOINT;
    attributes.bp_type = HW_BREAKPOINT_W;
    attributes.bp_addr = address / 4 * 4;
    attributes.bp_len = HW_BREAKPOINT_LEN_4;
    attributes.sample_period = 1;
    attributes.exclude_kernel = true;
    attributes.disabled = true;
    // One sample, with its registers, just fits.
    attributes.sample_stack_user = stack_copy_size - 512;
    return with_ring(open_sampling(thread, attributes), stack_copy_size, stack_copy_size);
}

void ThreadProbe::take_one_sample() {
    ::ioctl(event_.get(), PERF_EVENT_IOC_REFRESH, 1);
}

void ThreadProbe::set_on(bool is_on) {
    if (std::exchange(is_on_, is_on) != is_on) {
        PerfKernel::real().set_running(event_.get(), is_on);
    }
}

void ThreadProbe::set_period(std::chrono::nanoseconds period) {
    set_sample_period(event_.get(), static_cast<std::uint64_t>(period.count()));
}

std::uint64_t ThreadProbe::cpu_ns() const {
    std::uint64_t time = 0;
    PerfKernel::real().read(event_.get(), std::as_writable_bytes(std::span(&time, 1)));
    return time;
}

std::optional<bool> ThreadProbe::is_running() const {
    if (!is_on_) {
        return std::nullopt;
    }
    const std::uint64_t before = cpu_ns();
    return cpu_ns() != before;
}

std::uint64_t ThreadProbe::drain(std::vector<ProbeSample>& into) {
    auto* control = reinterpret_cast<perf_event_mmap_page*>(ring_.bytes().data());
    const std::uint64_t head = __atomic_load_n(&control->data_head, __ATOMIC_ACQUIRE);
    const RingLosses losses = read_ring(
        ring_.bytes().subspan(page_size()), control->data_tail, head, [&](RingCursor body) {
            if (std::optional<ProbeSample> sample = read_sample(body)) {
                into.push_back(std::move(*sample));
            }
        });
    __atomic_store_n(&control->data_tail, head, __ATOMIC_RELEASE);
    return losses.lost;
}

bool do_watchpoints_fire() {
    static volatile std::uint32_t word = 0;
    const std::unique_ptr<ThreadProbe> probe =
        ThreadProbe::open_watchpoint(0, reinterpret_cast<std::uint64_t>(&word));
    std::vector<ProbeSample> hits;
    if (probe) {
        probe->take_one_sample();
        word = 1;
        probe->drain(hits);
    }
    return !hits.empty();
}

} // namespace locklab
