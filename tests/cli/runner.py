"""Runs a file of tests for CTest, so that a skip does not show as a pass.

    runner.py FOLDER MODULE     exits 77 if any test was skipped, and notes why in FOLDER
    runner.py FOLDER --list     prints the notes
    runner.py FOLDER --forget   removes them
"""

import sys
import unittest
from pathlib import Path

SKIPPED = 77


def run(module, folder):
    result = unittest.main(module=None, argv=["unittest", "-v", module], exit=False).result
    if result.skipped:
        lines = [f"{module}: {len(result.skipped)} skipped, of {result.testsRun}"]
        lines += [f"  {test.id().removeprefix(module + '.')}: {reason}"
                  for test, reason in result.skipped]
        folder.mkdir(exist_ok=True)
        (folder / f"{module}.skips").write_text("\n".join(lines) + "\n")
    if not result.wasSuccessful():
        return 1
    if result.skipped:
        return SKIPPED
    return 0 if result.testsRun else 1


def main(folder, what):
    notes = sorted(Path(folder).glob("*.skips"))
    if what == "--forget":
        for note in notes:
            note.unlink()
    elif what == "--list":
        if notes:
            print("\nSkipped tests:\n" + "".join(note.read_text() for note in notes), end="")
    else:
        return run(what, Path(folder))
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
