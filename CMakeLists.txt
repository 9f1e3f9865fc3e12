cmake_minimum_required(VERSION 3.22)
project(locklab VERSION 0.1.0 DESCRIPTION "Lock-contention profiler" LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(BUILD_TESTING "Build the tests and benchmarks" ON)
option(LOCKLAB_WERROR "Treat compiler warnings as errors" OFF)
option(LOCKLAB_UNITY "Compile most modules as one file each, which is quicker" ON)

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(GNUInstallDirs)
include(CompilerSettings)
include(Dependencies)
include(EmbedScenarios)
include(Module)

# The public, header-only library.
add_library(locklab_headers INTERFACE)
add_library(locklab::locklab ALIAS locklab_headers)
set_target_properties(locklab_headers PROPERTIES EXPORT_NAME locklab)
target_compile_features(locklab_headers INTERFACE cxx_std_20)
target_link_libraries(locklab_headers INTERFACE Threads::Threads)
target_include_directories(locklab_headers INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# The steady lock for C programs.
add_library(locklab_steady STATIC src/library/steady.cpp)
set_target_properties(locklab_steady PROPERTIES EXPORT_NAME steady POSITION_INDEPENDENT_CODE ON
    ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_compile_features(locklab_steady PRIVATE cxx_std_20)
target_compile_options(locklab_steady PRIVATE -fno-exceptions -fno-sanitize=all -U_GLIBCXX_ASSERTIONS
    -fno-lto)
target_include_directories(locklab_steady PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# Files that only locklab itself loads. It finds them relative to its own.
set(LOCKLAB_PRIVATE_LIBDIR lib/locklab)

add_subdirectory(src)
# So that whatever builds the program can also install.
add_dependencies(locklab locklab_steady)
include(Install)
include(Packaging)
include(Portable)

if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
