#include "profile/native/demangling.hpp"

#include "base/text/strings.hpp"

#include <algorithm>
#include <cstdlib>
#include <memory>

#include <cxxabi.h>

// From libiberty, whose header clashes with the C library's.
extern "C" char* rust_demangle(const char* mangled, int options);

namespace locklab {
namespace {

template <class T>
using Malloced = std::unique_ptr<T, void (*)(void*)>;

void erase_all(std::string& text, std::string_view part) {
    for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos;) {
        text.erase(at, part.size());
    }
}

std::string demangled(const std::string& name) {
    // First, as Rust's older names are also valid C++ ones.
    if (const Malloced<char> rust(rust_demangle(name.c_str(), 0), std::free); rust) {
        std::string path = rust.get();
        // "<Type as Trait>::method" goes by its type.
        if (const std::size_t close = path.find(">::", path.rfind(" as ") + 1);
            path.starts_with('<') && close != std::string::npos) {
            const std::size_t end = std::min(path.find_first_of("< ", 1), close);
            path = path.substr(1, end - 1) + path.substr(close + 1);
        }
        return path;
    }
    const Malloced<char> cpp(name.starts_with("_Z")
                                 ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr)
                                 : nullptr,
                             std::free);
    return cpp ? cpp.get() : name;
}

} // namespace

std::string readable_name(const char* symbol) {
    std::string name(symbol);
    name.erase(std::min(name.find('@'), name.size()));
    name = demangled(name);
    erase_all(name, "(anonymous namespace)::");
    std::string kept;
    int depth = 0;
    for (std::size_t at = 0; at < name.size(); ++at) {
        if (depth == 0 && kept.ends_with("operator")) {
            const std::size_t end =
                name.compare(at, 2, "()") == 0 ? at + 2 : std::min(name.find('(', at), name.size());
            kept += name.substr(at, end - at);
            at = end;
        }
        const char letter = at < name.size() ? name[at] : ' ';
        depth += letter == '<' || letter == '(' || letter == '[' ? 1 : 0;
        kept += depth == 0 ? std::string(1, letter) : "";
        depth -= depth > 0 && (letter == '>' || letter == ')' || letter == ']') ? 1 : 0;
    }
    erase_all(kept, " const");
    kept = trim(kept);
    // A template function's name starts with its return type.
    const std::size_t space = kept.rfind(' ', kept.find("operator"));
    return printable(space == std::string::npos ? kept : kept.substr(space + 1));
}

} // namespace locklab
