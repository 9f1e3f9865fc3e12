/// A file of its own, because libpfm4 brings a copy of the kernel's perf_event header.
#include "machine/counters/pfm.hpp"

#include <perfmon/pfmlib_perf_event.h>

#include <cstdlib>
#include <memory>

namespace locklab {

std::optional<Event> pfm_event(const std::string& name) {
    perf_event_attr attributes{};
    char* full_name = nullptr;
    pfm_perf_encode_arg_t request{};
    request.attr = &attributes;
    request.fstr = &full_name;
    request.size = sizeof request;
    const bool known = pfm_initialize() == PFM_SUCCESS &&
                       pfm_get_os_event_encoding(name.c_str(), PFM_PLM0 | PFM_PLM3,
                                                 PFM_OS_PERF_EVENT, &request) == PFM_SUCCESS;
    const std::unique_ptr<char, void (*)(void*)> owner(full_name, std::free);
    pfm_terminate();
    if (!known) {
        return std::nullopt;
    }
    using enum EventCode::Mode;
    // An event that takes no modifiers gets no full name.
    const std::string_view with_modifiers = full_name != nullptr ? full_name : name.c_str();
    return Event{.name = name,
                 .code = EventCode{.type = attributes.type,
                                   .config = attributes.config,
                                   .config1 = attributes.config1,
                                   .config2 = attributes.config2,
                                   .mode = attributes.exclude_kernel != 0
                                               ? user
                                               : (attributes.exclude_user != 0 ? kernel : any)},
                 .resolved = std::string(with_modifiers.substr(
                     0, with_modifiers.rfind(':', with_modifiers.find('='))))};
}

} // namespace locklab
