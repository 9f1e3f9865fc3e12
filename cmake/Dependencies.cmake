# Everything comes from the distribution. scripts/packages.sh names the packages.

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

function(locklab_missing what package)
    message(FATAL_ERROR "${what} was not found. Run scripts/setup, or install ${package}.")
endfunction()

# Defines the target system::NAME if HEADER, where one is given, and each of the LIBRARIES is there.
function(locklab_find_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "OPTIONAL" "HEADER;PACKAGE" "LIBRARIES")
    set(include_dir "")
    if(arg_HEADER)
        find_path(${name}_INCLUDE_DIR ${arg_HEADER})
        set(include_dir ${${name}_INCLUDE_DIR})
    endif()
    set(found "")
    foreach(library IN LISTS arg_LIBRARIES)
        find_library(${library}_LIBRARY ${library})
        list(APPEND found ${${library}_LIBRARY})
    endforeach()
    if(NOT "${include_dir};${found}" MATCHES "-NOTFOUND")
        add_library(system::${name} INTERFACE IMPORTED GLOBAL)
        target_include_directories(system::${name} INTERFACE ${include_dir})
        target_link_libraries(system::${name} INTERFACE ${found})
    elseif(NOT arg_OPTIONAL)
        locklab_missing(${name} ${arg_PACKAGE})
    endif()
endfunction()

# As find_package, with an error that names the package to install.
macro(locklab_find_package name package)
    find_package(${name} CONFIG QUIET)
    if(NOT ${name}_FOUND)
        locklab_missing(${name} ${package})
    endif()
endmacro()

locklab_find_package(fmt libfmt-dev)
locklab_find_package(nlohmann_json nlohmann-json3-dev)
locklab_find_library(cli11 HEADER CLI/CLI.hpp PACKAGE libcli11-dev)
locklab_find_library(hwloc HEADER hwloc.h LIBRARIES hwloc PACKAGE libhwloc-dev)
locklab_find_library(numa HEADER numaif.h LIBRARIES numa PACKAGE libnuma-dev)
locklab_find_library(pfm HEADER perfmon/pfmlib_perf_event.h LIBRARIES pfm PACKAGE libpfm4-dev)
locklab_find_library(boost_math HEADER boost/math/distributions/binomial.hpp PACKAGE libboost-dev)

locklab_find_library(boost_context HEADER boost/context/fiber.hpp LIBRARIES boost_context
    PACKAGE libboost-context-dev)
locklab_find_library(dw HEADER elfutils/libdwfl.h LIBRARIES dw elf PACKAGE libdw-dev)
# Distributions keep its headers in different places, and we include none of them.
locklab_find_library(iberty LIBRARIES iberty PACKAGE "libiberty-dev or binutils-devel")
locklab_find_library(capstone HEADER capstone/capstone.h LIBRARIES capstone PACKAGE libcapstone-dev)
locklab_find_library(zlib HEADER zlib.h LIBRARIES z PACKAGE zlib1g-dev)

# Some distributions lack these. Any further arguments are libraries.
# system::NAME defines LOCKLAB_HAS_<NAME> as 1 or 0.
function(locklab_find_feature name header package feature)
    locklab_find_library(${name} HEADER ${header} LIBRARIES ${ARGN} OPTIONAL)
    set(found 1)
    if(NOT TARGET system::${name})
        message(NOTICE "locklab: building without ${feature}, as ${package} is missing")
        add_library(system::${name} INTERFACE IMPORTED GLOBAL)
        set(found 0)
    endif()
    string(TOUPPER ${name} upper_name)
    target_compile_definitions(system::${name} INTERFACE LOCKLAB_HAS_${upper_name}=${found})
endfunction()

locklab_find_feature(protozero protozero/pbf_writer.hpp libprotozero-dev "the pprof format")
locklab_find_feature(re2 re2/re2.h libre2-dev "linear-time matching for --metric" re2)
locklab_find_feature(toml toml++/toml.h libtomlplusplus-dev "scenarios")

# The recorder and the swapping library know the layout of glibc's locks on these processors.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
    #include <features.h>
    #if __GLIBC_MINOR__ < 28 || !defined(__LP64__) || !(defined(__x86_64__) || defined(__aarch64__))
    #error
    #endif
    int main() {}
]] LOCKLAB_PRELOADING)
if(NOT LOCKLAB_PRELOADING)
    message(NOTICE "locklab: building without the recorder and `try`, which need glibc 2.28 or "
        "later on x86-64 or AArch64")
endif()

# Third-party locks. Each defines LOCKLAB_HAS_<NAME> as 1 or 0 for whoever links to this target.
option(LOCKLAB_THIRD_PARTY_LOCKS "Build the third-party locks that are installed" ON)
if(LOCKLAB_THIRD_PARTY_LOCKS)
    locklab_find_library(ck HEADER ck_spinlock.h OPTIONAL)
    locklab_find_library(nsync HEADER nsync_mu.h LIBRARIES nsync_cpp OPTIONAL)
    locklab_find_library(urcu HEADER urcu/urcu-memb.h LIBRARIES urcu-memb urcu-common OPTIONAL)
    locklab_find_library(tbb HEADER oneapi/tbb/queuing_mutex.h LIBRARIES tbb OPTIONAL)
    find_package(absl CONFIG QUIET)
    if(TARGET absl::synchronization)
        add_library(system::absl INTERFACE IMPORTED GLOBAL)
        target_link_libraries(system::absl INTERFACE absl::synchronization)
    endif()
endif()
add_library(third_party_locks INTERFACE)
foreach(name ck nsync urcu tbb absl)
    string(TOUPPER ${name} upper_name)
    target_compile_definitions(third_party_locks INTERFACE
        LOCKLAB_HAS_${upper_name}=$<TARGET_EXISTS:system::${name}>)
    target_link_libraries(third_party_locks INTERFACE $<TARGET_NAME_IF_EXISTS:system::${name}>)
endforeach()
