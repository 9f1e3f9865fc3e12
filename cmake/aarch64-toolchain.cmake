# Cross-compiles for AArch64 against libraries unpacked in $LOCKLAB_SYSROOT. Header-only libraries
# come from this machine.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

set(CMAKE_FIND_ROOT_PATH $ENV{LOCKLAB_SYSROOT})
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_CXX_FLAGS_INIT "-isystem $ENV{LOCKLAB_SYSROOT}/usr/include/aarch64-linux-gnu")
set(libraries $ENV{LOCKLAB_SYSROOT}/usr/lib/aarch64-linux-gnu:$ENV{LOCKLAB_SYSROOT}/lib/aarch64-linux-gnu)
set(CMAKE_EXE_LINKER_FLAGS_INIT "-Wl,-rpath-link,${libraries}")
