# These drive the real program, as a user would.

add_plugin(my_lock ${PROJECT_SOURCE_DIR}/docs/examples/my_lock.cpp)
add_plugin(my_c_lock ${PROJECT_SOURCE_DIR}/docs/examples/my_c_lock.c)
add_plugin(my_workload ${PROJECT_SOURCE_DIR}/docs/examples/my_workload.cpp)
add_plugin(my_c_workload ${PROJECT_SOURCE_DIR}/docs/examples/my_c_workload.c)
add_plugin(odd odd_workload.cpp)
foreach(lock Sound NeverWakes ForgetsSleepers TrustsItsSleep TestsThenSets OneTicketEach
        FirstReaderFrees Wraps LosesPatience SharesWithANode)
    add_plugin(${lock} subtle_plugin.cpp LOCK=${lock})
endforeach()
add_plugin(spy spy_plugin.c)
add_plugin(plain slowed_plugin.c STEPS=0)
add_plugin(slowed slowed_plugin.c STEPS=30000)
foreach(fault no_exclusion deadlock crash quit crash_on_load other_version no_unlock)
    add_plugin(${fault} faulty_plugin.c FAULT=${fault})
endforeach()

# Programs for `locklab profile`. A sanitizer would stand between them and the recorder.
string(REGEX REPLACE "-f(no-)?sanitize[^ ]*" "" CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS}")
foreach(program profiled profiled_unoptimised)
    add_executable(${program} profiled.cpp)
    target_link_libraries(${program} PRIVATE Threads::Threads)
endforeach()
add_executable(awkward awkward.c)
target_link_libraries(awkward PRIVATE Threads::Threads)
target_compile_options(awkward PRIVATE -g -O2 -fno-optimize-sibling-calls)
target_compile_options(profiled PRIVATE -g -O2 -fno-optimize-sibling-calls)
target_compile_options(profiled_unoptimised PRIVATE -g -O0)

add_executable(oversized oversized.cpp)
target_link_libraries(oversized PRIVATE Threads::Threads)
target_compile_options(oversized PRIVATE -g -O1 -fno-optimize-sibling-calls)

# Programs for `locklab try`.
add_executable(swapped swapped.cpp)
target_link_libraries(swapped PRIVATE Threads::Threads)
target_compile_options(swapped PRIVATE -g -O1 -fno-optimize-sibling-calls)

# CTest keeps no reason for a skip, so the runner notes each, and they are listed at the end.
set(runner ${LOCKLAB_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/runner.py ${PROJECT_BINARY_DIR}/skips)
list(JOIN runner "\\\" \\\"" quoted_runner)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/CTestCustom.cmake @ONLY CONTENT [[
set(CTEST_CUSTOM_PRE_TEST "\"@quoted_runner@\" --forget")
set(CTEST_CUSTOM_POST_TEST "\"@quoted_runner@\" --list")
]])

file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME cli.${name} COMMAND ${runner} ${name}
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    # Some plugins crash on purpose, and it is locklab that must say so.
    set_tests_properties(cli.${name} PROPERTIES TIMEOUT 1200 SKIP_RETURN_CODE 77
        ENVIRONMENT "LOCKLAB_BUILD=${PROJECT_BINARY_DIR};ASAN_OPTIONS=handle_segv=0")
endforeach()
add_executable(only_reads only_reads.c)
target_link_libraries(only_reads PRIVATE Threads::Threads)
