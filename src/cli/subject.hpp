#pragma once

#include "base/text/strings.hpp"
#include "cli/command.hpp"
#include "machine/description/describe.hpp"
#include "machine/system/host.hpp"
#include "result/warning_codes.hpp"

#include <memory>

namespace locklab {

inline Flag topology_flag(std::string help) {
    return {"topology", "MACHINE", std::move(help)};
}

/// The machine that a command is about: this one, or the one that --topology describes.
class Subject {
public:
    explicit Subject(const Invocation& invocation) : command_line_(invocation.command_line) {
        if (const auto description = invocation.single("topology")) {
            topology_ = load_topology(*description);
        } else {
            host_ = std::make_unique<Host>();
            topology_ = host_->topology();
        }
    }

    /// Null for a machine that is only described.
    [[nodiscard]] const Host* host() const { return host_.get(); }
    [[nodiscard]] const Topology& topology() const { return topology_; }

    template <class Payload>
    [[nodiscard]] Result start_result() const {
        Result result =
            locklab::start_result(Payload{}, command_line_, topology_, host_ != nullptr);
        if (host_ && !host_->ignored_variables().empty()) {
            result.warnings.emplace_back(
                WarningCode::hwloc_environment,
                "ignored " + join_prose(host_->ignored_variables()) +
                    ", since threads can be pinned only on the real machine; "
                    "--topology plans for another");
        }
        return result;
    }

private:
    std::string command_line_;
    std::unique_ptr<Host> host_;
    Topology topology_;
};

} // namespace locklab
