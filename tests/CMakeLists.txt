locklab_find_package(GTest libgtest-dev)
locklab_find_library(rapidcheck HEADER rapidcheck.h LIBRARIES rapidcheck PACKAGE librapidcheck-dev)
locklab_find_library(relacy HEADER relacy/relacy.hpp PACKAGE relacy-dev)
# The distribution's Python is the one that has the distribution's jsonschema.
find_program(LOCKLAB_PYTHON python3 HINTS /usr/bin REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins)
include_directories(${CMAKE_CURRENT_SOURCE_DIR})

# One program for all modules. CTest runs each test in a process of its own.
file(GLOB sources CONFIGURE_DEPENDS */*_test.cpp)
list(FILTER sources EXCLUDE REGEX "/locks/[^/]+$")
add_executable(unit_tests ${sources})
target_link_libraries(unit_tests PRIVATE locklab_cli system::rapidcheck system::re2 GTest::gtest_main)
set(loader definitions.cpp objects.cpp real.cpp)
list(TRANSFORM loader PREPEND ${PROJECT_SOURCE_DIR}/src/profile/inject/recorder/)
set_source_files_properties(${loader} PROPERTIES COMPILE_OPTIONS -fno-exceptions)
target_sources(unit_tests PRIVATE ${loader})
target_link_libraries(unit_tests PRIVATE ${CMAKE_DL_LIBS})
target_include_directories(unit_tests PRIVATE ${PROJECT_BINARY_DIR}/modules/recorder)
# Test bodies gain nothing from optimisation but a longer build.
target_compile_options(unit_tests PRIVATE -O0)
include(GoogleTest)
gtest_discover_tests(unit_tests DISCOVERY_MODE PRE_TEST
    PROPERTIES TIMEOUT 300 ENVIRONMENT RC_PARAMS=seed=1)

function(add_plugin name source)
    add_library(plugin_${name} MODULE ${source})
    set_target_properties(plugin_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name})
    target_link_libraries(plugin_${name} PRIVATE locklab_headers)
    target_compile_definitions(plugin_${name} PRIVATE ${ARGN})
endfunction()

add_subdirectory(locks)
add_subdirectory(cli)
add_subdirectory(sampler)
add_subdirectory(benchmarks)

# Always compiled, so that it keeps compiling. scripts/fuzz links it with libFuzzer.
if(LOCKLAB_FUZZ)
    add_executable(readers_fuzz fuzz/readers_fuzz.cpp)
    target_link_options(readers_fuzz PRIVATE -fsanitize=fuzzer)
    # Coverage of the code that reads and shows files, but not of the locks, which it would slow.
    foreach(module text stats plan result analysis charts pages formats model evidence runtimes
            rules wording)
        target_compile_options(locklab_${module} PRIVATE -fsanitize=fuzzer-no-link)
    endforeach()
else()
    add_library(readers_fuzz OBJECT fuzz/readers_fuzz.cpp)
endif()
target_link_libraries(readers_fuzz PRIVATE locklab_analysis locklab_formats locklab_model
    locklab_wording)

# A report that includes the engine must not compile.
file(CONFIGURE OUTPUT wrong_way.cpp
    CONTENT "#include \"report/pages/page.hpp\"\n#include \"bench/engine/trial.hpp\"\n")
add_library(wrong_way OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/wrong_way.cpp)
target_link_libraries(wrong_way PRIVATE locklab_formats)
add_test(NAME Modules.AWrongWayIncludeFailsTheBuild
    COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target wrong_way)
set_tests_properties(Modules.AWrongWayIncludeFailsTheBuild PROPERTIES RUN_SERIAL ON
    PASS_REGULAR_EXPRESSION "engine/trial.hpp.*(No such file|not found)")
