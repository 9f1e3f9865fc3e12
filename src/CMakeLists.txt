# Each module may use only those above it. docs/architecture.md has the flow.

locklab_module(error)
locklab_module(text USES error)
locklab_module(os USES text)
locklab_module(stats PRIVATE system::boost_math)

locklab_module(machine USES os stats PUBLIC locklab_headers PRIVATE system::hwloc system::numa)
locklab_module(counters USES os)
locklab_module(harness USES machine)
locklab_module(workloads FOLDER ${PROJECT_SOURCE_DIR}/workloads USES harness)
locklab_module(catalog USES workloads)

locklab_module(plan USES catalog counters)
locklab_module(engine USES plan)
locklab_module(result USES stats text PRIVATE nlohmann_json::nlohmann_json)
locklab_module(analysis USES engine result)
locklab_module(report USES result)
locklab_module(cli USES analysis report PRIVATE system::cli11)

set_property(SOURCE analysis/describe.cpp cli/parser.cpp PROPERTY COMPILE_DEFINITIONS
    LOCKLAB_VERSION="${PROJECT_VERSION}"
    LOCKLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

add_executable(locklab cli/main.cpp)
target_link_libraries(locklab PRIVATE locklab_cli)
set_target_properties(locklab PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Symbols are bound at start-up, or each trial would bind them again while it is being timed.
target_link_options(locklab PRIVATE LINKER:-z,now)
