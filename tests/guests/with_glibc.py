"""Runs a command with an unpacked glibc in place of this machine's: with_glibc.py FOLDER COMMAND...

The files are mounted in a namespace of the command's own. It exits 77 if it may not have one.
"""

import ctypes
import os
import sys
from pathlib import Path

LIBRARIES = Path("usr/lib/x86_64-linux-gnu")
CLONE_NEWNS, CLONE_NEWUSER = 0x20000, 0x10000000
MS_BIND, MS_REC, MS_PRIVATE = 0x1000, 0x4000, 0x40000
SKIPPED = 77


def enter_namespace(libc: ctypes.CDLL) -> bool:
    user, group = os.geteuid(), os.getegid()
    if libc.unshare(CLONE_NEWNS) != 0:
        if libc.unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0:
            return False
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
        Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
    return bool(libc.mount(b"none", b"/", None, MS_REC | MS_PRIVATE, None) == 0)


def main(folder: str, *command: str) -> int:
    libc = ctypes.CDLL(None, use_errno=True)
    if not enter_namespace(libc):
        return SKIPPED
    # All from this one process, as no program could start with half of them in place.
    for file in (Path(folder) / LIBRARIES).glob("*.so*"):
        own = Path("/") / LIBRARIES / file.name
        if own.exists() and libc.mount(bytes(file), bytes(own), None, MS_BIND, None) != 0:
            raise OSError(ctypes.get_errno(), f"cannot mount over {own}")
    os.execvp(command[0], command)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
