# The program and its two libraries, linked once more for the portable tarball: against the older
# glibc that scripts/package has unpacked in LOCKLAB_OLD_GLIBC, and with every other library inside.
# The objects are those of the ordinary build. They appear under portable/ in the build folder.

# Always a target, so that the linter has commands for these.
add_library(portable_extras OBJECT EXCLUDE_FROM_ALL
    packaging/newer_glibc.c packaging/no_udev.c packaging/fmt.cpp)

if(NOT LOCKLAB_OLD_GLIBC OR NOT LOCKLAB_PRELOADING)
    return()
endif()

function(locklab_link_like portable original folder)
    set(old ${LOCKLAB_OLD_GLIBC})
    set(libraries lib/${CMAKE_LIBRARY_ARCHITECTURE})
    get_target_property(options ${original} LINK_OPTIONS)
    target_link_options(${portable} PRIVATE ${options} --sysroot=${old} -B${old}/usr/${libraries}
        -L${old}/usr/${libraries} -L${old}/${libraries} -static-libstdc++)
    target_link_libraries(${portable} PRIVATE -lpthread -ldl -lrt)
    set_target_properties(${portable} PROPERTIES LINKER_LANGUAGE CXX OUTPUT_NAME ${original}
        RUNTIME_OUTPUT_DIRECTORY portable/${folder} LIBRARY_OUTPUT_DIRECTORY portable/${folder})
endfunction()

add_executable(portable EXCLUDE_FROM_ALL $<TARGET_OBJECTS:locklab>
    $<TARGET_OBJECTS:portable_extras>)
# nsync has no static library either, so the list of third-party locks is compiled again without it.
target_sources(portable PRIVATE src/bench/catalog/library_entries.cpp)
target_include_directories(portable PRIVATE $<TARGET_PROPERTY:locklab_catalog,INCLUDE_DIRECTORIES>)
target_compile_definitions(portable PRIVATE LOCKLAB_HAS_NSYNC=0
    $<FILTER:$<TARGET_PROPERTY:locklab_catalog,COMPILE_DEFINITIONS>,EXCLUDE,NSYNC>)
get_property(modules GLOBAL PROPERTY locklab_modules)
add_dependencies(portable ${modules})
list(TRANSFORM modules REPLACE ".+" "$<TARGET_FILE:\\0>")
set(archives hwloc numa pfm boost_context dw elf z lzma bz2 iberty capstone)
if(re2_LIBRARY)
    list(APPEND archives re2)
endif()
if(TARGET system::urcu)
    list(APPEND archives urcu-memb urcu-common)
endif()
list(TRANSFORM archives REPLACE ".+" "-l:lib\\0.a")
if(TARGET system::absl)
    file(GLOB abseil /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/libabsl_*.a)
endif()
target_link_libraries(portable PRIVATE -Wl,--start-group ${modules} ${archives} ${abseil}
    -Wl,--end-group)
target_link_options(portable PRIVATE LINKER:--wrap=exp,--wrap=log,--wrap=pow)
locklab_link_like(portable locklab ${CMAKE_INSTALL_BINDIR})

foreach(library preload swap)
    add_library(portable_${library} MODULE EXCLUDE_FROM_ALL $<TARGET_OBJECTS:locklab_${library}>)
    locklab_link_like(portable_${library} locklab_${library} ${LOCKLAB_PRIVATE_LIBDIR})
    add_dependencies(portable portable_${library})
endforeach()
