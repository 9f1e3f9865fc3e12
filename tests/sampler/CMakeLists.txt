# Programs for the sampler to watch. A sanitizer would change how they wait.
string(REGEX REPLACE "-f(no-)?sanitize[^ ]*" "" CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS}")

function(add_watched_program name source)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE locklab_headers)
    target_compile_options(${name} PRIVATE -g -O2 -fno-optimize-sibling-calls ${ARGN})
endfunction()

add_watched_program(slow slow.cpp)
add_watched_program(hanging hanging.cpp)
add_watched_program(queued queued.cpp)
# /proc does not show the frame pointer that this one's unwind tables rely on.
add_watched_program(slow_static slow.cpp -fno-omit-frame-pointer)
target_link_options(slow_static PRIVATE -static)
add_watched_program(slow_unoptimised slow.cpp -O0)
add_watched_program(plain_waits plain_waits.c)
if(TARGET system::absl)
    add_watched_program(conditional conditional.cpp -Wno-deprecated-declarations)
    target_link_libraries(conditional PRIVATE system::absl)
endif()
