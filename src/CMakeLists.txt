# Each module may use only those above it. docs/architecture.md has the flow.

locklab_module(base/error)
locklab_module(base/text USES error)
locklab_module(base/os USES text)
locklab_module(base/stats PRIVATE system::boost_math)

locklab_module(machine/system USES os stats PUBLIC locklab_headers
    PRIVATE system::hwloc system::numa)
locklab_module(machine/counters USES system PRIVATE system::pfm)

locklab_module(result USES stats text PUBLIC nlohmann_json::nlohmann_json)
locklab_module(machine/description USES system counters result)

locklab_module(report/charts USES text)
locklab_module(report/pages USES charts result)
locklab_module(report/formats USES pages PRIVATE system::protozero system::zlib)

locklab_module(bench/harness USES system)
locklab_module(workloads FOLDER ${PROJECT_SOURCE_DIR}/workloads USES harness)
locklab_module(bench/catalog USES workloads PRIVATE third_party_locks ${CMAKE_DL_LIBS})
locklab_module(bench/plan USES catalog counters result PRIVATE system::toml)
locklab_module(bench/verify USES catalog result)
locklab_module(bench/engine USES plan verify)
locklab_module(bench/analysis USES engine description)

locklab_module(profile/inject/recording)
locklab_module(profile/evidence USES result)
locklab_module(profile/target USES os)
locklab_module(profile/native USES evidence target
    PRIVATE locklab_headers system::capstone system::dw system::iberty)
locklab_module(profile/runtimes USES evidence)
locklab_module(profile/sources/reader USES native system PRIVATE locklab_recording)
locklab_module(profile/sources/sampler USES native runtimes PRIVATE locklab_counters)
locklab_module(profile/findings USES evidence)
locklab_module(profile/analysis NAME rules USES runtimes)
locklab_module(profile/wording USES rules)
locklab_module(profile/session USES reader findings sampler wording PRIVATE locklab_recording)
locklab_link_module(profile/inject/swap ${CMAKE_CURRENT_SOURCE_DIR}/profile/inject/swap swap)
add_library(locklab_swap_headers INTERFACE)
target_include_directories(locklab_swap_headers INTERFACE ${include_root})
locklab_module(profile/tryout USES session analysis PRIVATE locklab_swap_headers system::re2)

locklab_module(teaching/probes USES plan)
locklab_module(teaching/model USES plan PRIVATE system::boost_context)
locklab_module(teaching/lecture USES analysis model probes session)

locklab_module(cli USES lecture tryout formats PRIVATE system::cli11)

# Parsing headers and instantiating templates is most of the build, so each of these is compiled as
# one file. The others hold code that is timed, which must not depend on what is beside it.
locklab_compile_together(text os stats counters result charts pages formats plan analysis target
    reader findings native evidence runtimes sampler rules wording session tryout lecture cli)
# These only plan and report, and optimising for size takes a third less time.
locklab_optimise_for_size(result description charts pages formats plan findings evidence wording session
    tryout cli)

locklab_embed_scenarios(locklab_plan)
set_property(SOURCE bench/plan/scenario.cpp PROPERTY COMPILE_DEFINITIONS
    TOML_MAX_NESTED_VALUES=8 TOML_ENABLE_FORMATTERS=0)
set_property(SOURCE machine/description/describe.cpp cli/parser.cpp PROPERTY COMPILE_DEFINITIONS
    LOCKLAB_VERSION="${PROJECT_VERSION}"
    LOCKLAB_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
include(${PROJECT_SOURCE_DIR}/cmake/BuildFacts.cmake)
locklab_record_build_facts(machine/description/describe.cpp)

add_executable(locklab cli/main.cpp)
target_link_libraries(locklab PRIVATE locklab_cli)
set_target_properties(locklab PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Symbols are bound at start-up, or each trial would bind them again while it is being timed.
target_link_options(locklab PRIVATE LINKER:-z,now LINKER:--as-needed)
# DT_RPATH, unlike DT_RUNPATH, also serves the libraries that bundled libraries need.
target_link_options(locklab PRIVATE LINKER:--disable-new-dtags)

if(LOCKLAB_PRELOADING)
    add_subdirectory(profile/inject/recorder)
    add_subdirectory(profile/inject/swap)
    add_dependencies(locklab locklab_preload locklab_swap)
endif()
file(RELATIVE_PATH lib_from_bin /${CMAKE_INSTALL_BINDIR} /${LOCKLAB_PRIVATE_LIBDIR})
set_property(SOURCE profile/session/launch.cpp PROPERTY COMPILE_DEFINITIONS
    LOCKLAB_LIB_FROM_BIN="${lib_from_bin}" LOCKLAB_PRELOADING=$<BOOL:${LOCKLAB_PRELOADING}>)
