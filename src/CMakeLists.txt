# Each module may use only those above it. docs/architecture.md has the flow.

locklab_module(error)
locklab_module(text USES error)
locklab_module(os USES text)
locklab_module(stats PRIVATE system::boost_math)

locklab_module(machine USES os stats PUBLIC locklab_headers PRIVATE system::hwloc system::numa)
locklab_module(counters USES os PRIVATE system::pfm)
locklab_module(harness USES machine)
locklab_module(workloads FOLDER ${PROJECT_SOURCE_DIR}/workloads USES harness)
locklab_module(catalog USES workloads PRIVATE third_party_locks ${CMAKE_DL_LIBS})

locklab_module(plan USES catalog counters PRIVATE system::toml)
locklab_module(engine USES plan)
locklab_module(result USES stats text PRIVATE nlohmann_json::nlohmann_json)
locklab_module(analysis USES engine result)
locklab_module(report USES result PRIVATE system::protozero system::zlib)
locklab_module(probes USES plan result)
locklab_module(model USES analysis PRIVATE system::boost_context)
locklab_module(recording)
locklab_module(profile USES recording result machine PRIVATE system::dw)
locklab_module(lecture USES model probes profile)
locklab_module(cli USES lecture report PRIVATE system::cli11)

locklab_embed_scenarios(locklab_plan)
set_property(SOURCE plan/scenario.cpp PROPERTY COMPILE_DEFINITIONS
    TOML_MAX_NESTED_VALUES=8 TOML_ENABLE_FORMATTERS=0)
set_property(SOURCE analysis/describe.cpp cli/parser.cpp PROPERTY COMPILE_DEFINITIONS
    LOCKLAB_VERSION="${PROJECT_VERSION}"
    LOCKLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")

add_executable(locklab cli/main.cpp)
target_link_libraries(locklab PRIVATE locklab_cli)
set_target_properties(locklab PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Symbols are bound at start-up, or each trial would bind them again while it is being timed.
target_link_options(locklab PRIVATE LINKER:-z,now LINKER:--as-needed)
# DT_RPATH, unlike DT_RUNPATH, also serves the libraries that bundled libraries need.
target_link_options(locklab PRIVATE LINKER:--disable-new-dtags)

add_subdirectory(preload)
add_dependencies(locklab locklab_preload)
file(RELATIVE_PATH preload_from_bin /${CMAKE_INSTALL_BINDIR} /${LOCKLAB_PRIVATE_LIBDIR})
set_property(SOURCE profile/profile.cpp PROPERTY COMPILE_DEFINITIONS
    LOCKLAB_PRELOAD_FROM_BIN="${preload_from_bin}/liblocklab_preload.so")
