"""The profiler on AArch64, and on Debian 11's Linux 5.10."""

import dataclasses
import subprocess
import unittest

import test_aarch64
import test_numa
from driver import ROOT
from guest import BUILD
from guest_test import GuestTest
from profiled_guest import PROGRAMS, ProfiledGuest

OLD_KERNEL = next(BUILD.glob("guests/old-kernel/root/boot/vmlinuz-5.10*"), None)


def cross_compile(name):
    program = BUILD / "aarch64" / name
    subprocess.run(["aarch64-linux-gnu-g++", "-std=c++20", "-O2", "-g", "-pthread",
                    "-fno-optimize-sibling-calls", f"-I{ROOT}/include",
                    ROOT / f"tests/sampler/{name}.cpp", "-o", program], check=True)
    return program


class OnAarch64(ProfiledGuest, GuestTest):
    # Each is called through a pointer, and calls a leaf, whose return address is in no stack.
    without_caller = ("futex", "futex-hog", "flock")

    @classmethod
    def setUpClass(cls):
        machine = dataclasses.replace(
            test_aarch64.MACHINE,
            qemu="qemu-system-aarch64 -accel tcg,thread=multi -machine virt -cpu neoverse-n1 "
                 "-smp 2 -m 768M")
        cls.boot(machine, BUILD / "aarch64", [cross_compile(name) for name in PROGRAMS])


@unittest.skipUnless(OLD_KERNEL, "Debian 11 could not be fetched")
class OnLinux5(ProfiledGuest, GuestTest):
    @classmethod
    def setUpClass(cls):
        machine = dataclasses.replace(
            test_numa.MACHINE, other_kernel=OLD_KERNEL,
            qemu="qemu-system-x86_64 -accel tcg,thread=multi -machine q35 -smp 2 -m 768M "
                 "-cpu Skylake-Server,check=off")
        cls.boot(machine, BUILD / "release", [BUILD / "release/bin" / name for name in PROGRAMS])

    def test_the_doctor_says_that_this_kernel_names_no_function(self):
        self.assertEqual(self.status_of("profile-kernel-locks"), "warning")
