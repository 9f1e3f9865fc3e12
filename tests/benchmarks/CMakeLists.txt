# Helpers of scripts/bench. They are built with the tests, so that they keep compiling.
foreach(program bare_loop ping_pong recompiled)
    add_executable(${program} ${program}.cpp)
    target_link_libraries(${program} PRIVATE locklab_headers)
endforeach()

add_executable(contended contended.cpp)
target_link_libraries(contended PRIVATE Threads::Threads)

add_plugin(peer_glibc peer_plugin.cpp)
foreach(lock Ticket Mcs Clh Futex)
    add_plugin(peer_${lock} peer_plugin.cpp LOCK=Basic${lock}Lock)
endforeach()
foreach(lock ticket mcs clh)
    add_plugin(peer_ck_${lock} ck_plugin.c PEER=locklab_ck_${lock} LOCKLAB_HAS_CK=1)
    target_sources(plugin_peer_ck_${lock} PRIVATE ${PROJECT_SOURCE_DIR}/src/bench/catalog/ck_locks.c)
    target_include_directories(plugin_peer_ck_${lock} PRIVATE ${PROJECT_BINARY_DIR}/modules/catalog)
    if(TARGET system::ck)
        target_link_libraries(plugin_peer_ck_${lock} PRIVATE system::ck)
    else()
        set_target_properties(plugin_peer_ck_${lock} PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()
endforeach()
foreach(lock Mcs Clh)
    add_plugin(scoped_${lock} peer_plugin.cpp CLASS=${lock}Lock)
    # So that the pool of nodes is reached as it is in a program, and not through a call.
    target_compile_options(plugin_scoped_${lock} PRIVATE -ftls-model=initial-exec)
endforeach()
foreach(per_mille 0 30 50)
    add_plugin(paced_${per_mille} paced_plugin.c PER_MILLE=${per_mille})
endforeach()

# verdicts.py compiles these itself. The target gives clang-tidy their commands.
add_library(verdict_programs OBJECT EXCLUDE_FROM_ALL programs/pools.cpp programs/sqlite_threads.c)
