"""The man pages, the shells' completion, and the packages."""

import shutil
import subprocess
import sys
import unittest

from driver import BUILD, PROGRAM, QUICK, ROOT, ProgramTest


def output_of(*words):
    return subprocess.check_output(list(map(str, words)), text=True)


class Manual(ProgramTest):
    def update(self):
        return subprocess.run([sys.executable, ROOT / "scripts/update_man.py", PROGRAM,
                               self.folder / "man"], capture_output=True, text=True)

    def test_man_pages_are_in_step_with_help_and_a_stale_one_is_caught(self):
        shutil.copytree(ROOT / "man", self.folder / "man")
        done = self.update()
        self.assertEqual((done.returncode, done.stderr), (0, ""), "run scripts/update_man.py")
        page = self.folder / "man/locklab-run.1"
        page.write_text(page.read_text().replace("stripes LIST", "strips LIST"))
        self.assertIn("locklab-run.1", self.update().stdout)


class Completion(unittest.TestCase):
    def offered(self, *words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _locklab "$1"; '
                  'echo "${COMPREPLY[@]}"')
        return output_of("bash", "-c", script, ROOT / "completion/locklab", PROGRAM, *words).split()

    def test_commands_flags_and_names(self):
        self.assertEqual(self.offered("li"), ["list", "litmus"])
        self.assertEqual(self.offered("run", "--dr"), ["--dry-run"])
        self.assertEqual(self.offered("run", "-l", "tas,mc"), ["tas,mcs", "tas,mcs-park"])
        self.assertEqual(self.offered("run", "--workloads", "ha"), ["hash-table"])
        self.assertEqual(self.offered("run", "hi"), ["high-contention"])

    def test_files_and_the_profiled_program_are_left_to_the_shell(self):
        self.assertEqual(self.offered("run", "-o", ""), [])
        self.assertEqual(self.offered("profile", "--", "ls", "--"), [])


@unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "packages are built on Debian or Ubuntu")
class Packages(ProgramTest):
    def test_each_has_what_it_needs(self):
        output_of(ROOT / "scripts/package", BUILD, self.folder)
        deb, = self.folder.glob("*.deb")
        self.assertRegex(output_of("dpkg-deb", "-f", deb, "Depends"), r"libc6.*libhwloc")
        self.assertIn("man1/locklab-run.1", output_of("dpkg-deb", "-c", deb))

        source, = self.folder.glob("*-source.tar.gz")
        listing = output_of("tar", "-tf", source)
        self.assertIn("-source/scripts/build.sh\n", listing)
        self.assertNotRegex(listing, r"-source/(build|\.git)/")

        portable, = self.folder.glob("*-linux-*.tar.gz")
        output_of("tar", "-xf", portable, "-C", self.folder, "--strip-components=1")
        program = self.folder / "bin/locklab"
        for line in output_of("ldd", program).splitlines():
            if str(self.folder) not in line:
                self.assertRegex(line, r"vdso|ld-linux|lib(c|m|dl|rt|pthread|resolv)\.so")
        self.assertIn("tas", output_of(program, "run", "uncontended", "-l", "tas", *QUICK))
