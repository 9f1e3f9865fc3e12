#include "profile/native/instruction.hpp"

#include "base/error/error.hpp"

#include <capstone/capstone.h>
#include <locklab/arch.hpp>

#include <cstring>

namespace locklab {

Isa native_isa() {
    return arch::name == "x86_64" ? Isa::x86_64 : Isa::aarch64;
}

Decoder::Decoder(Isa isa) : isa_(isa) {
    const cs_err status = isa == Isa::x86_64 ? cs_open(CS_ARCH_X86, CS_MODE_64, &handle_)
                                             : cs_open(CS_ARCH_ARM64, CS_MODE_ARM, &handle_);
    if (status != CS_ERR_OK) {
        throw unable(std::string("cannot decode instructions: ") + cs_strerror(status),
                     "use a Capstone library that was built for this processor");
    }
    cs_option(handle_, CS_OPT_DETAIL, CS_OPT_ON);
    decoded_ = cs_malloc(handle_);
}

Decoder::~Decoder() {
    cs_free(decoded_, 1);
    cs_close(&handle_);
}

std::optional<Instruction> Decoder::at(const CodeBytes& code, std::uint64_t address) {
    if (address < code.start || address - code.start >= code.bytes.size()) {
        return std::nullopt;
    }
    const std::uint8_t* next = &code.bytes[address - code.start];
    std::size_t left = code.bytes.size() - (address - code.start);
    if (std::uint32_t bits = 0; isa_ == Isa::aarch64 && left >= sizeof bits) {
        std::memcpy(&bits, next, sizeof bits);
        if (auto atomic = aarch64_atomic(bits, address)) {
            return atomic;
        }
    }
    if (!cs_disasm_iter(handle_, &next, &left, &address, decoded_)) {
        return std::nullopt;
    }
    return isa_ == Isa::x86_64 ? from_x86_64(handle_, *decoded_) : from_aarch64(handle_, *decoded_);
}

} // namespace locklab
