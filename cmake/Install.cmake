include(CMakePackageConfigHelpers)

# The portable tarball keeps its libraries beside the recorder.
file(RELATIVE_PATH private_from_bin /${CMAKE_INSTALL_BINDIR} /${LOCKLAB_PRIVATE_LIBDIR})
set_target_properties(locklab PROPERTIES INSTALL_RPATH $ORIGIN/${private_from_bin})

install(TARGETS locklab)
if(LOCKLAB_PRELOADING)
    install(TARGETS locklab_preload locklab_swap DESTINATION ${LOCKLAB_PRIVATE_LIBDIR})
endif()
install(DIRECTORY include/locklab TYPE INCLUDE)
install(DIRECTORY man/ DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY docs/ TYPE DOC)
install(FILES LICENSE TYPE DOC)
install(FILES completion/locklab DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES completion/_locklab DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)
install(DIRECTORY workloads/scenarios DESTINATION ${CMAKE_INSTALL_DATADIR}/locklab)

# For find_package(locklab).
set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/locklab)
install(TARGETS locklab_headers locklab_steady EXPORT locklab-targets ARCHIVE DESTINATION lib)
install(EXPORT locklab-targets NAMESPACE locklab:: DESTINATION ${package_dir})
write_basic_package_version_file(locklab-config-version.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/locklab-config.cmake ${PROJECT_BINARY_DIR}/locklab-config-version.cmake
    DESTINATION ${package_dir})
