# For cpack, which scripts/package calls.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The locklab project")
set(CPACK_PACKAGE_DESCRIPTION
    "Measures the throughput and fairness of locks, and finds the contended locks\nand lock-order cycles of unmodified programs.")
set(CPACK_STRIP_FILES OFF) # The lecture's deadlock chapter profiles locklab itself, by its symbols.
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME locklab-${PROJECT_VERSION}-source)
string(REGEX REPLACE "[^A-Za-z0-9/_-]" "." source_pattern "${PROJECT_SOURCE_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${source_pattern}/build" "^${source_pattern}/[.]git(/|$)" __pycache__)
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
