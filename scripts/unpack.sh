# shellcheck shell=bash
# Unpacking Debian's packages in a folder, through a private apt state. It installs nothing, and
# needs no root.

is_debian_12() {
    grep -qsx VERSION_CODENAME=bookworm /etc/os-release
}

# begin_unpacking FOLDER ARCHITECTURE [APT OPTIONS...]: sets `private_apt` to the options for it.
begin_unpacking() {
    local folder=$1 architecture=$2
    shift 2
    rm -rf "$folder"/{state,cache,debs,root,packages}
    mkdir -p "$folder"/{state/lists/partial,cache,debs,root}
    touch "$folder/state/status"
    private_apt=(
        -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
        -o "Dir::State=$folder/state" -o "Dir::State::status=$folder/state/status"
        -o "Dir::Cache=$folder/cache" -o "APT::Sandbox::User=$(id -un)" "$@"
    )
    apt-get -qq "${private_apt[@]}" update
}

# unpack_packages FOLDER PACKAGES...: into FOLDER/root. Of a kernel, only what is in /boot.
unpack_packages() {
    local folder=$1 package link
    shift
    (cd "$folder/debs" && apt-get -qq "${private_apt[@]}" download "$@") || return
    for package in "$folder"/debs/*.deb; do
        if [[ $package == */linux-image* ]]; then
            dpkg-deb --fsys-tarfile "$package" | tar -x -C "$folder/root" ./boot
        else
            dpkg-deb -x "$package" "$folder/root"
        fi
    done
    # Links to absolute paths would lead out of the unpacked tree.
    find "$folder/root" -type l -lname '/*' -print0 | while read -rd '' link; do
        ln -sfnr "$folder/root$(readlink "$link")" "$link"
    done
    rm -rf "$folder"/{state,cache,debs}
}

# kernel_package ARCHITECTURE: the name of the kernel's, in the lists that begin_unpacking fetched.
kernel_package() {
    apt-cache "${private_apt[@]}" depends "linux-image-$1" |
        awk '/Depends: linux-image/ && !found++ { print $2 }'
}

# unpack_release FOLDER RELEASE PACKAGES...: from another release of Debian, on apt's own mirror or,
# for Debian 11, on $LOCKLAB_DEBIAN_11_MIRROR. The name `kernel` stands for its kernel.
unpack_release() {
    local folder=$1 release=$2 mirror='' architecture
    shift 2
    [[ $(cat "$folder/packages" 2>/dev/null) != "$*" ]] || return 0
    [[ $release != bullseye ]] || mirror=${LOCKLAB_DEBIAN_11_MIRROR:-}
    # shellcheck disable=SC2016
    [[ -n $mirror ]] || mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
        'Release: bookworm' 'Component: main' | sed -n 1p)
    architecture=$(dpkg --print-architecture)
    mkdir -p "$folder"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $release main" \
        >"$folder/sources.list"
    begin_unpacking "$folder" "$architecture" \
        -o "Dir::Etc::SourceList=$folder/sources.list" -o Dir::Etc::SourceParts=- &&
        unpack_packages "$folder" "${@/#kernel/$(kernel_package "$architecture")}" &&
        echo "$*" >"$folder/packages"
}

unpack_old_glibc() {
    unpack_release "$1" bullseye libc6 libc6-dev libgcc-s1
}
