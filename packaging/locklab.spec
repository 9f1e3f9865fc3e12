# Wraps the portable tarball's files. scripts/package defines `tree` and `locklab_version`.
Name: locklab
Version: %{locklab_version}
Release: 1
Summary: Lock-contention profiler
License: MIT

# The lecture's deadlock chapter profiles locklab itself, by its symbols.
%global __os_install_post %{nil}
%global _build_id_links none
%global __provides_exclude_from /usr/lib/locklab/

%description
Measures the throughput and fairness of locks, and finds where the threads
of unmodified programs wait.

%install
mkdir -p %{buildroot}
cp -a %{tree} %{buildroot}/usr

%files
/usr/bin/locklab
/usr/include/locklab
/usr/lib/liblocklab_steady.a
/usr/lib/locklab
/usr/share/bash-completion/completions/locklab
/usr/share/cmake/locklab
/usr/share/doc/locklab
/usr/share/locklab
/usr/share/man/man1/locklab*
/usr/share/zsh/vendor-completions/_locklab
