"""A program that `locklab profile` starts gets its signals, its loader and its lock as alone."""

import os
import platform
import random
import shutil
import signal
import struct
import subprocess
import sys

from driver import BUILD, command
from profiling import AWKWARD, ProfileTest, by_name

SWAPPED = BUILD / "bin/swapped"
SWAP = str(BUILD / "lib/locklab/liblocklab_swap.so")

# Prints each SIGTERM. A direct SIGUSR1 is passed on after them, and ends it.
COUNTER = """
import os, signal, sys
wanted = {signal.SIGTERM, signal.SIGUSR1}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
if len(sys.argv) > 1:
    os.setsid()
print("up", flush=True)
while signal.sigwait(wanted) == signal.SIGTERM:
    print("term", flush=True)
print("term" if signal.SIGTERM in signal.sigpending() else "end", flush=True)
"""

# Stands in for another system's loader, which fails if it is asked to preload anything.
LOADER = r"""
__attribute__((used)) static void begin(long* stack) {
    long status = 0;
    for (char** entry = (char**)stack + stack[0] + 2; *entry != 0; ++entry) {
        for (const char* at = *entry; *at != 0; ++at) {
            if (at[0] == 'd' && at[1] == '.' && at[2] == 's' && **entry == 'L') status = 127;
        }
    }
#ifdef __i386__
    __asm__ volatile("int $0x80" : : "a"(1), "b"(status));
#else
    __asm__ volatile("syscall" : : "a"(60), "D"(status));
#endif
}
#ifdef __i386__
__asm__(".globl _start; _start: push %esp; call begin");
#else
__asm__(".globl _start; _start: mov %rsp, %rdi; call begin");
#endif
"""


class Signals(ProfileTest):
    def check_once(self, send, *arguments):
        words = command(["profile", "-o", "p.json", "--", sys.executable, "-c", COUNTER,
                         *arguments])
        with subprocess.Popen(words, cwd=self.folder, stdout=subprocess.PIPE, text=True,
                              stderr=subprocess.DEVNULL, start_new_session=True) as run:
            self.assertEqual(run.stdout.readline(), "up\n")
            send(run.pid, signal.SIGTERM)
            self.assertEqual(run.stdout.readline(), "term\n")
            run.send_signal(signal.SIGUSR1)
            self.assertEqual(run.communicate()[0].splitlines()[0], "end")

    def test_one_for_the_group_arrives_once(self):
        def while_locklab_is_stopped(group, number):
            # So that a second copy could not merge with the first.
            os.kill(group, signal.SIGSTOP)
            os.killpg(group, number)
            os.kill(group, signal.SIGCONT)

        self.check_once(os.killpg)
        self.check_once(while_locklab_is_stopped)

    def test_one_for_locklab_alone_arrives_once(self):
        self.check_once(os.kill)

    def test_one_for_the_group_reaches_a_program_that_has_left_it(self):
        self.check_once(os.killpg, "leave")


class Unrecordable(ProfileTest):
    def assert_named(self, result, reason):
        self.assertEqual(result["profile"]["exit_status"], 0)
        self.assertRegex(str(result["warnings"]), f"was not recorded: [^']*{reason}")
        self.assertNotIn("ld.so", self.done.stderr)

    def build_foreign(self, loader, *flags):
        if platform.machine() != "x86_64" or not shutil.which("cc"):
            self.skipTest("needs a compiler for x86-64")
        for name, more in ((loader, "-static-pie"), ("foreign", f"-Wl,-I{self.folder / loader}")):
            subprocess.run(["cc", "-xc", "-", "-O1", "-nostdlib", "-fPIE", "-fno-stack-protector",
                            *["-pie"] * (name == "foreign"), more, *flags, "-o", name],
                           input=LOADER, text=True, cwd=self.folder, check=True)
        try:
            subprocess.run([self.folder / "foreign"], check=True)
        except (OSError, subprocess.CalledProcessError):
            self.skipTest("this kernel cannot run it")

    def check_every_way_to_start(self, reason):
        script = self.folder / "script"
        script.write_text(f"#! {self.folder}/foreign -x\n")
        script.chmod(0o755)
        spawn = "import os; os.posix_spawn('foreign', ['x'], os.environ); exit(os.wait()[1] > 0)"
        for words in (["./foreign"], ["./script"], ["sh", "-c", "./foreign && ./script"],
                      ["env", f"PATH=/nowhere:{self.folder}", "foreign"],
                      [sys.executable, "-c", spawn]):
            with self.subTest(words):
                self.assert_named(self.profile(*words), reason)
        self.refused(reason, "try", "--", "./foreign", status=3)

    def test_a_musl_program_starts(self):
        self.build_foreign("ld-musl-x86_64.so.1")
        self.check_every_way_to_start("musl")

    def test_a_32_bit_program_starts(self):
        self.build_foreign("ld-linux.so.2", "-m32")
        self.check_every_way_to_start("32-bit")

    def test_swapped_mutexes_stay_swapped(self):
        result = self.parse_after({"LD_PRELOAD": SWAP, "LOCKLAB_LOCK": "mcs"}, SWAPPED, "named")
        self.assert_named(result, "swap library")
        for preload in (f"$LD_PRELOAD:{SWAP}", f"{SWAP}:$LD_PRELOAD"):
            script = f"LD_PRELOAD={preload} LOCKLAB_LOCK=mcs {SWAPPED} named"
            self.assert_named(self.parse_after({}, "sh", "-c", script), "swap library")

    def test_a_swap_library_that_swaps_nothing_is_no_obstacle(self):
        result = self.profile("sh", "-c", f"LD_PRELOAD=$LD_PRELOAD:{SWAP} {AWKWARD} everything")
        self.assertEqual(by_name(result)["first"]["acquisitions"], 10_000)

    def parse_after(self, env, *words):
        self.done = self.locklab("profile", "-o", "p.json", "--", *words, env=env)
        self.assertIn("swapped 91433\n", self.done.stdout)
        return self.parse((self.folder / "p.json").read_text())


def sections_of(image):
    """The offset and size of each section of a 64-bit ELF file, by name."""
    table, = struct.unpack_from("<Q", image, 0x28)
    count, names = struct.unpack_from("<HH", image, 0x3c)
    rows = [struct.unpack_from("<I20xQQ", image, table + 64 * index) for index in range(count)]
    return {bytes(image[rows[names][1] + name:]).split(b"\0", 1)[0].decode(): (offset, size)
            for name, offset, size in rows}


class UnwindTables(ProfileTest):
    def test_a_damaged_one_costs_only_stacks(self):
        sound = AWKWARD.read_bytes()
        header, header_size = sections_of(sound)[".eh_frame_hdr"]
        frames, frames_size = sections_of(sound)[".eh_frame"]
        far = struct.pack("<i", 0x7000_0000)
        chance = random.Random(1)
        damages = {
            "count": [(header + 8, far)],
            "entries": [(at, far) for at in range(header + 16, header + header_size, 8)],
            "ones": [(frames, b"\xff" * frames_size)],
            "far": [(frames, far * (frames_size // 4))],
            "noise": [(frames + chance.randrange(frames_size), bytes([chance.randrange(256)]))
                      for _ in range(frames_size // 8)]}
        for name, changes in damages.items():
            with self.subTest(name):
                image = bytearray(sound)
                for at, junk in changes:
                    image[at:at + len(junk)] = junk
                (self.folder / name).write_bytes(image)
                (self.folder / name).chmod(0o755)
                result = self.profile(f"./{name}", "eight-threads")
                self.assertEqual(result["profile"]["exit_status"], 0)
                self.assertTrue(result["locks"])


class Readers(ProfileTest):
    def test_their_holds_are_holds_in_a_scenario(self):
        result = self.profile(AWKWARD, "long-reads", options=["--emit-scenario", "s.toml"])
        self.assertGreaterEqual(by_name(result)["table"]["shared_hold_mean_ns"], 1e6)
        # Nothing is done outside the lock, and the writer does nothing inside it.
        self.assertRegex((self.folder / "s.toml").read_text(), r"It held for [\d.]+ m?s")
