#!/usr/bin/env python3
"""Checks that each source of a module that is compiled as one file also compiles by itself.

    compile_alone.py BUILD_FOLDER SOURCES...

The build must have been configured with -DLOCKLAB_UNITY=OFF. Ninja runs the checks, so a source is
parsed again only once it, one of its headers or its flags have changed.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from tidy import without_files

ROOT = Path(__file__).resolve().parents[1]
RULE = """rule parse
  command = clang++-22 $flags -w -fsyntax-only -MD -MF $out.d -MT $out $in && touch $out
  depfile = $out.d
  deps = gcc
  description = $in
"""


def modules_compiled_together() -> set[str]:
    lists = re.findall(r"locklab_compile_together\(([^)]*)\)",
                       (ROOT / "src/CMakeLists.txt").read_text())
    return {f"locklab_{name}" for names in lists for name in names.split()}


def as_ninja_path(path: Path) -> str:
    return re.sub("[$ :]", r"$\g<0>", str(path))


def main(build: str, *sources: str) -> int:
    wanted, modules = {Path(source).resolve() for source in sources}, modules_compiled_together()
    steps = []
    for entry in json.loads(Path(build, "compile_commands.json").read_text()):
        source = Path(entry["file"]).resolve()
        target = re.search(r"CMakeFiles/(\w+)\.dir/", entry["command"])
        if source in wanted and target and target[1] in modules:
            # Only GCC has the one that is left out.
            flags = [flag for flag in without_files(entry["command"])[1:]
                     if flag != "-fno-lifetime-dse"]
            steps.append(f"build {target[1]}/{source.name}.ok: parse {as_ninja_path(source)}\n"
                         f"  flags = {shlex.join(flags).replace('$', '$$')}\n")
    if not steps:
        sys.exit(f"{build} compiles none of these sources alone; is LOCKLAB_UNITY off?")
    folder = Path(build, "alone")
    folder.mkdir(exist_ok=True)
    (folder / "build.ninja").write_text(RULE + "".join(steps))
    done = subprocess.run(["ninja", "-C", folder, "-k0", f"-j{len(os.sched_getaffinity(0))}"],
                          text=True, stdout=subprocess.PIPE)
    if done.returncode:
        print(done.stdout, end="")
    return done.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
