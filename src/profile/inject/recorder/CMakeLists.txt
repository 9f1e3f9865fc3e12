# The recorder runs inside other people's programs. It has no C++ runtime, exports only the
# functions that it replaces, and is never built with a sanitizer.
string(REGEX REPLACE "-f(no-)?sanitize[^ ]*|-D_GLIBCXX_ASSERTIONS" "" CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS}")

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
set(versions ${CMAKE_CURRENT_SOURCE_DIR}/${CMAKE_SYSTEM_PROCESSOR}.map)
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    list(FILTER sources EXCLUDE REGEX "/old_conditions\\.cpp$")
endif()
add_library(locklab_preload MODULE ${sources})
locklab_link_module(profile/inject/recorder ${CMAKE_CURRENT_SOURCE_DIR} recorder)
target_include_directories(locklab_preload PRIVATE ${include_root})
target_link_libraries(locklab_preload PRIVATE locklab_recording locklab_headers)
target_compile_options(locklab_preload PRIVATE -O2 -fno-exceptions -fno-rtti -fno-threadsafe-statics
    -fasynchronous-unwind-tables -fno-strict-aliasing -fno-tree-vectorize
    -U_GLIBCXX_ASSERTIONS -U_FORTIFY_SOURCE -fno-lto)
target_link_options(locklab_preload PRIVATE -static-libgcc LINKER:--version-script=${versions}
    LINKER:-z,now LINKER:-z,defs LINKER:--as-needed LINKER:--exclude-libs,ALL)
set_target_properties(locklab_preload PROPERTIES
    LINK_DEPENDS ${versions}
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${LOCKLAB_PRIVATE_LIBDIR})
