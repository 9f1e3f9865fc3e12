# locklab_module(NAME [FOLDER dir] [USES modules...] [PUBLIC libraries...] [PRIVATE libraries...])
#
# Makes a library of one folder's sources. Its headers are reached as "NAME/file.hpp" through a
# directory that holds only a link to that folder, so including a module that is not among its
# USES, or theirs, fails to compile.
function(locklab_module name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "FOLDER" "USES;PUBLIC;PRIVATE")
    if(NOT arg_FOLDER)
        set(arg_FOLDER ${CMAKE_CURRENT_SOURCE_DIR}/${name})
    endif()
    set(include_root ${PROJECT_BINARY_DIR}/modules/${name})
    file(MAKE_DIRECTORY ${include_root})
    file(CREATE_LINK ${arg_FOLDER} ${include_root}/${name} SYMBOLIC)
    list(TRANSFORM arg_USES PREPEND locklab_)

    file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDER}/*.cpp ${arg_FOLDER}/*.c)
    list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
    if(sources)
        add_library(locklab_${name} STATIC ${sources})
        target_link_libraries(locklab_${name} PRIVATE fmt::fmt ${arg_PRIVATE})
        set(scope PUBLIC)
    else()
        add_library(locklab_${name} INTERFACE)
        set(scope INTERFACE)
    endif()
    target_include_directories(locklab_${name} ${scope} ${include_root})
    target_link_libraries(locklab_${name} ${scope} ${arg_USES} ${arg_PUBLIC})
endfunction()
