# shellcheck shell=bash disable=SC2034
# Packages, by what needs them: Debian's and Ubuntu's, and last dnf's. Read by scripts/setup.

product_packages=(
    g++ cmake ninja-build libcli11-dev libfmt-dev libhwloc-dev libnuma-dev nlohmann-json3-dev
    libboost-dev libboost-context-dev libpfm4-dev libdw-dev zlib1g-dev libcapstone-dev libiberty-dev
)

# One that a release lacks is left out: scenarios, the pprof format, linear-time patterns, or some
# third-party locks.
optional_packages=(
    libtomlplusplus-dev libprotozero-dev libck-dev libtbb-dev libabsl-dev libnsync-dev liburcu-dev
    libre2-dev
)

packaging_packages=(dpkg-dev file rpm liblzma-dev libbz2-dev)

# Those whose code is inside the portable program, which carries their licences.
linked_in_packages=(
    libstdc++6 libcli11-dev libfmt-dev libhwloc-dev libnuma-dev nlohmann-json3-dev libboost-dev
    libpfm4-dev libdw-dev libelf-dev zlib1g-dev liblzma-dev libbz2-dev libcapstone-dev libiberty-dev
    libtomlplusplus-dev libprotozero-dev libck-dev libtbb-dev libabsl-dev liburcu-dev libre2-dev
)

test_packages=(
    libgtest-dev libgmock-dev librapidcheck-dev relacy-dev libfaketime python3 python3-jsonschema musl-tools

    "${packaging_packages[@]}"
)

lint_packages=(
    clang-format-22 clang-tidy-22 shellcheck mandoc git python3-flake8 python3-mypy libsqlite3-dev
)

# Programs that read locklab's output. Their tests are skipped without them.
consumer_packages=(chromium fonts-dejavu-core libbenchmark-tools python3-scipy golang-go)

# Real programs for the benchmarks of `profile` and `try`.
profiled_packages=(rocksdb-tools kyotocabinet-utils pigz xz-utils sysbench memcached libjemalloc2)

# And for the benchmark of its verdicts. Debian starts the servers among them when it installs them.
server_packages=(
    mariadb-server postgresql nginx-light redis-server memcached apache2-bin apache2-utils haproxy
    varnish x264 zstd ruby rustc sysbench libsqlite3-dev
)

clang_packages=(clang-22 libclang-rt-22-dev llvm-22)

# For the emulated guests, on Debian 12: tools, and libraries unpacked for the AArch64 build.
guest_packages=(qemu-system-x86 qemu-system-arm g++-aarch64-linux-gnu cpio)
guest_arm64_libraries=(
    libfmt-dev libfmt9 libhwloc-dev libhwloc15 libnuma-dev libnuma1 libpfm4-dev libpfm4 libudev1
    libboost-context1.74-dev libboost-context1.74.0 libdw-dev libdw1 libelf-dev libelf1
    zlib1g-dev zlib1g libbz2-1.0 liblzma5 libzstd1 libcapstone-dev libcapstone4 libiberty-dev
)

# Fedora's names, which RHEL has with EPEL and CodeReady Builder. They have not been tried.
dnf_product_packages=(
    gcc-c++ cmake ninja-build cli11-devel fmt-devel hwloc-devel numactl-devel json-devel boost-devel
    libpfm-devel elfutils-devel zlib-devel capstone-devel binutils-devel
)
dnf_optional_packages=(
    tomlplusplus-devel protozero-devel ck-devel tbb-devel abseil-cpp-devel userspace-rcu-devel re2-devel
)
dnf_packaging_packages=(rpm-build)
# RapidCheck and Relacy have no package there that we know of.
dnf_test_packages=(
    gtest-devel gmock-devel libfaketime python3 python3-jsonschema glibc-static libstdc++-static libtsan
)
