# Makes FOLDER reachable as "PATH/file.hpp" through a directory that holds only a link to it, and
# sets `include_root` to that directory.
function(locklab_link_module path folder name)
    set(root ${PROJECT_BINARY_DIR}/modules/${name})
    get_filename_component(parent ${root}/${path} DIRECTORY)
    file(MAKE_DIRECTORY ${parent})
    file(CREATE_LINK ${folder} ${root}/${path} SYMBOLIC)
    set(include_root ${root} PARENT_SCOPE)
endfunction()

# locklab_module(PATH [NAME name] [FOLDER dir] [USES modules...] [PUBLIC libraries...]
#     [PRIVATE libraries...])
#
# Makes a library of the sources in src/PATH. Its name is by default the last part of PATH.
# Including a module that is not among its USES, or theirs, fails to compile.
function(locklab_module path)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "NAME;FOLDER" "USES;PUBLIC;PRIVATE")
    get_filename_component(name ${path} NAME)
    if(arg_NAME)
        set(name ${arg_NAME})
    endif()
    if(NOT arg_FOLDER)
        set(arg_FOLDER ${CMAKE_CURRENT_SOURCE_DIR}/${path})
    endif()
    locklab_link_module(${path} ${arg_FOLDER} ${name})
    list(TRANSFORM arg_USES PREPEND locklab_)

    file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDER}/*.cpp ${arg_FOLDER}/*.c)
    list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
    if(sources)
        add_library(locklab_${name} STATIC ${sources})
        target_link_libraries(locklab_${name} PRIVATE fmt::fmt ${arg_PRIVATE})
        set_property(GLOBAL APPEND PROPERTY locklab_modules locklab_${name})
        set(scope PUBLIC)
    else()
        add_library(locklab_${name} INTERFACE)
        set(scope INTERFACE)
    endif()
    target_include_directories(locklab_${name} ${scope} ${include_root})
    target_link_libraries(locklab_${name} ${scope} ${arg_USES} ${arg_PUBLIC})
endfunction()

function(locklab_compile_together)
    list(TRANSFORM ARGN PREPEND locklab_)
    set_target_properties(${ARGN} PROPERTIES UNITY_BUILD ${LOCKLAB_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endfunction()

function(locklab_optimise_for_size)
    foreach(name IN LISTS ARGN)
        target_compile_options(locklab_${name} PRIVATE $<$<CONFIG:Release>:-Os>)
    endforeach()
endfunction()
