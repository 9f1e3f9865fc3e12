"""What the tests of `locklab profile` share."""

from driver import BUILD, ProgramTest

FIXTURE = BUILD / "bin/profiled"
AWKWARD = BUILD / "bin/awkward"


def by_name(result):
    return {lock["name"]: lock for lock in result["locks"]}


class ProfileTest(ProgramTest):
    def profile(self, *command, options=(), status=0):
        self.done = self.locklab("profile", "-o", "p.json", *options, "--", *command, status=status)
        result = self.parse((self.folder / "p.json").read_text())
        self.assert_possible(result)
        return result

    def assert_possible(self, result):
        run = result["profile"]
        for lock in result["locks"]:
            for less, more in ((lock["contentions"], lock["acquisitions"]),
                               (lock["owner_changes"], lock["acquisitions"]),
                               (lock["threads"], run["threads"]),
                               (lock["wait_total_ns"], run["threads"] * run["wall_ns"]),
                               (lock.get("hold_total_ns", 0),
                                max(lock["instances"], 1) * run["wall_ns"])):
                self.assertLessEqual(less, more, lock)
