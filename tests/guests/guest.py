"""Boots an emulated machine, runs shell commands in it, and brings back what they printed."""

import base64
import io
import re
import shutil
import subprocess
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"

RECORDER = "lib/locklab/liblocklab_preload.so"
SWAPPER = "lib/locklab/liblocklab_swap.so"

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mount -t cgroup2 cgroup2 /sys/fs/cgroup
echo +cpu +cpuset +pids > /sys/fs/cgroup/cgroup.subtree_control
cd /work
for job in /jobs/*; do
    name=${job#*-}
    sh $job > /out/$name.stdout 2> /out/$name.stderr
    echo $? > /out/$name.status
done
echo BEGIN-RESULTS
tar -cz -C /out . | base64
echo END-RESULTS
poweroff -f
"""


@dataclass
class Job:
    status: int
    stdout: str
    stderr: str


@dataclass
class Machine:
    # Where its kernel and busybox were unpacked.
    folder: Path
    qemu: str
    console: str
    loader: str
    library_folders: list[Path]
    other_kernel: Path | None = None


def needed_libraries(program: Path) -> list[str]:
    dynamic = subprocess.check_output(["readelf", "-d", str(program)], text=True)
    return re.findall(r"\(NEEDED\).*\[(.*)\]", dynamic)


def copy_with_libraries(machine: Machine, file: Path, target: Path, root: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(file, target)
    for name in needed_libraries(file):
        if not (root / "lib" / name).exists():
            library = next(folder / name for folder in machine.library_folders
                           if (folder / name).exists())
            copy_with_libraries(machine, library, root / "lib" / name, root)


def make_initramfs(machine: Machine, files: dict[str, Path], jobs: dict[str, str],
                   root: Path) -> bytes:
    for folder in ("bin", "dev", "etc", "jobs", "out", "proc", "sys", "tmp", "work"):
        (root / folder).mkdir(parents=True)
    for name, file in files.items():
        copy_with_libraries(machine, file, root / name, root)
    if not (root / machine.loader).exists():
        (root / machine.loader).parent.mkdir(exist_ok=True)
        (root / machine.loader).symlink_to(Path("/lib") / Path(machine.loader).name)
    shutil.copy(next(machine.folder.glob("**/bin/busybox")), root / "bin")
    (root / "etc/passwd").write_text("root:x:0:0::/:/bin/sh\nuser:x:1000:1000::/:/bin/sh\n")
    (root / "init").write_text(INIT)
    for number, (name, script) in enumerate(jobs.items()):
        (root / "jobs" / f"{number:02}-{name}").write_text(script)
    subprocess.run(["chmod", "-R", "a+rx", str(root)], check=True)
    return subprocess.check_output("find . | cpio --quiet -o -H newc -R 0:0", shell=True, cwd=root)


def run_jobs(machine: Machine, files: dict[str, Path], jobs: dict[str, str]) -> dict[str, Job]:
    """Runs the jobs in order, as root. `files` are programs and plugins, by their guest path."""
    with tempfile.TemporaryDirectory() as scratch:
        initramfs = Path(scratch) / "initramfs"
        initramfs.write_bytes(make_initramfs(machine, files, jobs, Path(scratch) / "root"))
        console = subprocess.run(
            [*machine.qemu.split(), "-nic", "none", "-nographic", "-no-reboot",
             "-kernel", str(machine.other_kernel or next(machine.folder.glob("boot/vmlinuz-*"))),
             "-initrd", str(initramfs),
             "-append", f"console={machine.console} loglevel=1 panic=-1 no_timer_check"],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            timeout=1200).stdout.decode(errors="replace")
    found = re.search(r"BEGIN-RESULTS(.*)END-RESULTS", console, re.DOTALL)
    if not found:
        raise RuntimeError(f"the guest did not finish:\n{console[-4000:]}")
    with tarfile.open(fileobj=io.BytesIO(base64.b64decode(found[1]))) as archive:
        def read(name: str) -> str:
            member = archive.extractfile(f"./{name}")
            return member.read().decode() if member else ""
        return {name: Job(int(read(f"{name}.status")), read(f"{name}.stdout"),
                          read(f"{name}.stderr")) for name in jobs}
