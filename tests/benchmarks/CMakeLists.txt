# Helpers of scripts/bench. They are built with the tests, so that they keep compiling.
add_executable(bare_loop bare_loop.cpp)
target_link_libraries(bare_loop PRIVATE Threads::Threads)
