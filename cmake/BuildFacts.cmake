# Tells SOURCE how the locks were compiled, for results to record.
function(locklab_record_build_facts source)
    string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
    separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
    get_directory_property(options COMPILE_OPTIONS)
    list(APPEND flags ${options})

    # Whether atomics call helpers is a default of the compiler, which no macro reveals.
    set(outline 0)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
        set(probe ${CMAKE_CURRENT_BINARY_DIR}/atomics_probe.cpp)
        file(WRITE ${probe} "int add(int* word) { return __atomic_fetch_add(word, 1, 5); }\n")
        execute_process(COMMAND ${CMAKE_CXX_COMPILER} ${flags} -fno-lto -S -o - ${probe}
            OUTPUT_VARIABLE assembly ERROR_QUIET)
        if(assembly MATCHES "__aarch64_ldadd")
            set(outline 1)
        endif()
    endif()

    # Warnings and paths do not change the code.
    list(FILTER flags INCLUDE REGEX "^-[OfmD][-+=.,A-Za-z0-9_]*$")
    list(JOIN flags " " text)
    set_property(SOURCE ${source} APPEND PROPERTY COMPILE_DEFINITIONS
        LOCKLAB_FLAGS="${text}" LOCKLAB_OUTLINE_ATOMICS=${outline})
endfunction()
