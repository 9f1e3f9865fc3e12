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
locklab_find_library(boost_math HEADER boost/math/distributions/binomial.hpp PACKAGE libboost-dev)
