# These need the public headers and the list of our locks, but none of the program.
add_library(lock_test_settings INTERFACE)
target_include_directories(lock_test_settings INTERFACE
    ${PROJECT_BINARY_DIR}/modules/catalog ${PROJECT_BINARY_DIR}/modules/swap)
target_link_libraries(lock_test_settings INTERFACE locklab_headers)
target_compile_options(lock_test_settings INTERFACE -O1)

add_executable(lock_order_tests order_test.cpp interface_test.cpp platform_test.cpp sizes_test.cpp
    steady_test.cpp)
target_compile_definitions(lock_order_tests PRIVATE
    LOCKS_MANUAL="${PROJECT_SOURCE_DIR}/docs/locks.md")
target_link_libraries(lock_order_tests PRIVATE lock_test_settings GTest::gtest_main)
gtest_discover_tests(lock_order_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)

# The program exports no symbols, so the library that it opens gets its own copy of each static.
foreach(alignment 4 8)
    set(library other_module_${alignment})
    set(program module_tests_${alignment})
    add_library(${library} MODULE other_module.cpp)
    target_link_libraries(${library} PRIVATE lock_test_settings)
    target_compile_definitions(${library} PRIVATE NOTE_ALIGNMENT="${alignment}")
    set_target_properties(${library} PROPERTIES CXX_VISIBILITY_PRESET hidden)
    add_executable(${program} modules_test.cpp)
    target_link_libraries(${program} PRIVATE lock_test_settings GTest::gtest_main ${CMAKE_DL_LIBS})
    target_compile_definitions(${program} PRIVATE NOTE_ALIGNMENT="${alignment}"
        OTHER_MODULE="$<TARGET_FILE:${library}>")
    add_dependencies(${program} ${library})
    gtest_discover_tests(${program} DISCOVERY_MODE PRE_TEST TEST_SUFFIX .NotesAlignedTo${alignment}
        PROPERTIES TIMEOUT 120)
endforeach()

# Relacy's fibres and ThreadSanitizer each exclude the other sanitizers.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    return()
endif()

add_executable(relacy_check relacy_check.cpp)
target_link_libraries(relacy_check PRIVATE lock_test_settings system::relacy)
# Relacy switches fibres with longjmp, which fortified builds take for an attack.
target_compile_options(relacy_check PRIVATE -U_FORTIFY_SOURCE -Wno-mismatched-new-delete
    -Wno-dollar-in-identifier-extension)
# It knows a destroyed object by a store in its destructor, which GCC would drop.
target_compile_options(relacy_check PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-lifetime-dse>)
add_test(NAME Relacy.EveryLockPasses COMMAND relacy_check)
add_test(NAME Relacy.PlantedFaultsAreCaught COMMAND relacy_check planted)

add_executable(tsan_check tsan_check.cpp)
target_link_libraries(tsan_check PRIVATE lock_test_settings)
target_compile_options(tsan_check PRIVATE -fsanitize=thread -g1)
target_link_options(tsan_check PRIVATE -fsanitize=thread)
# Older runtimes cannot cope with the address randomisation of newer kernels.
execute_process(COMMAND setarch -R true RESULT_VARIABLE setarch_refused OUTPUT_QUIET ERROR_QUIET)
if(NOT setarch_refused)
    set(fixed_addresses setarch -R)
endif()
add_test(NAME ThreadSanitizer.EveryLockPasses COMMAND ${fixed_addresses} $<TARGET_FILE:tsan_check>)
add_test(NAME ThreadSanitizer.ARelaxedUnlockIsCaught
    COMMAND ${fixed_addresses} $<TARGET_FILE:tsan_check> planted)
set_tests_properties(ThreadSanitizer.ARelaxedUnlockIsCaught PROPERTIES
    PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race")
set_tests_properties(ThreadSanitizer.EveryLockPasses PROPERTIES TIMEOUT 900)
