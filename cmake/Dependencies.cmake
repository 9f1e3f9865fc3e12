# Everything comes from the distribution. scripts/packages.sh names the packages.

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

function(locklab_missing what package)
    message(FATAL_ERROR "${what} was not found. Run scripts/setup, or install ${package}.")
endfunction()

# Defines the target system::NAME if HEADER, and each of the LIBRARIES, is there.
function(locklab_find_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "OPTIONAL" "HEADER;PACKAGE" "LIBRARIES")
    find_path(${name}_INCLUDE_DIR ${arg_HEADER})
    set(found ${${name}_INCLUDE_DIR})
    foreach(library IN LISTS arg_LIBRARIES)
        find_library(${library}_LIBRARY ${library})
        list(APPEND found ${${library}_LIBRARY})
    endforeach()
    if(NOT found MATCHES "-NOTFOUND")
        list(POP_FRONT found include_dir)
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
locklab_find_library(toml HEADER toml++/toml.h PACKAGE libtomlplusplus-dev)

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
