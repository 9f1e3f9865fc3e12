# Like the recorder, this runs inside other people's programs: it has no C++ runtime, exports only
# the functions that it replaces, and is never built with a sanitizer.
string(REGEX REPLACE "-f(no-)?sanitize[^ ]*|-D_GLIBCXX_ASSERTIONS" "" CMAKE_CXX_FLAGS "${CMAKE_CXX_FLAGS}")

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(locklab_swap MODULE ${sources}
    ../recorder/real.cpp ../recorder/definitions.cpp ../recorder/objects.cpp
    ../recorder/unwind.cpp ../recorder/frame_rules.cpp)
# For headers only, such as the list of our locks.
target_include_directories(locklab_swap PRIVATE
    ${PROJECT_BINARY_DIR}/modules/catalog ${PROJECT_BINARY_DIR}/modules/recorder)
target_link_libraries(locklab_swap PRIVATE
    locklab_swap_headers locklab_recording locklab_headers ${CMAKE_DL_LIBS})
target_compile_options(locklab_swap PRIVATE -O2 -fno-exceptions -fno-rtti -fno-threadsafe-statics
    -fasynchronous-unwind-tables -fno-strict-aliasing -ftls-model=initial-exec
    -U_GLIBCXX_ASSERTIONS -U_FORTIFY_SOURCE -fno-lto)
target_link_options(locklab_swap PRIVATE -static-libgcc
    LINKER:-z,now LINKER:-z,defs LINKER:--as-needed
    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(locklab_swap PROPERTIES
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${LOCKLAB_PRIVATE_LIBDIR})
