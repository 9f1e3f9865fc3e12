# shellcheck shell=bash
# Configuring and building, for the other scripts.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# configure FOLDER [CMAKE OPTIONS...]: quiet unless it fails.
configure() {
    local folder=$1 generator=() log
    shift
    if [[ ! -e $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then
        generator=(-G Ninja)
    fi
    if ! log=$(cmake -S "$root" -B "$folder" "${generator[@]}" "$@" 2>&1); then
        echo "$log" >&2
        return 3
    fi
}

# build FOLDER [TARGETS...]: a compiler can take 1 GB, so hundreds of CPUs are not all used.
build() {
    local folder=$1 cpus
    shift
    cpus=$(nproc)
    cmake --build "$folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$((cpus < 16 ? cpus : 16))}" \
        ${1:+--target "$@"} >&2
}

# The tests, the benchmarks and the linters share one build.
configure_for_development() {
    configure "$root/build/test" -DBUILD_TESTING=ON -DLOCKLAB_WERROR=ON
}

# So do the sanitized tests and the fuzzer.
configure_with_sanitizers() {
    local flags=(-O1 -g1 -D_GLIBCXX_ASSERTIONS "-fsanitize=address,undefined"
        -fno-sanitize-recover=all)
    CC=clang-22 CXX=clang++-22 configure "$root/build/sanitize" -DCMAKE_BUILD_TYPE=None \
        -DLOCKLAB_WERROR=ON -DLOCKLAB_FUZZ=ON -DCMAKE_CXX_FLAGS="${flags[*]}"
}
