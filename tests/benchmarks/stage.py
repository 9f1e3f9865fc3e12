"""Running other people's programs as an ordinary user, and ending them."""

import os
import pwd
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

SOURCES = Path(__file__).resolve().parent / "programs"
COMPILERS = {".c": ["cc", "-O2", "-g", "-pthread"],
             ".cpp": ["c++", "-std=c++20", "-O2", "-g", "-pthread"],
             ".rs": ["rustc", "-O", "-g"]}
USER = pwd.getpwnam("nobody") if os.geteuid() == 0 else None


def as_user(*words: object) -> list[str]:
    """setpriv changes user and then execs, which leaves the program dumpable."""
    prefix = ["setpriv", f"--reuid={USER.pw_uid}", f"--regid={USER.pw_gid}",
              "--clear-groups"] if USER else []
    return prefix + [str(word) for word in words]


def give_to_user(folder: Path) -> None:
    if USER:
        os.chown(folder, USER.pw_uid, USER.pw_gid)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def end(process: "subprocess.Popen[bytes]", how: signal.Signals) -> None:
    """The process leads a group of its own. Until it is reaped, no other can have that id."""
    os.kill(process.pid, how)
    deadline = time.monotonic() + 10
    while not has_ended(process) and time.monotonic() < deadline:
        time.sleep(0.02)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def has_ended(process: "subprocess.Popen[bytes]") -> bool:
    return os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None


class Stage(ExitStack):
    """A program's folder and port. What is started here ends when the stage is left."""

    def __init__(self, folder: Path, port: int = 0) -> None:
        super().__init__()
        folder.mkdir(exist_ok=True)
        give_to_user(folder)
        self.folder = folder
        self.port = port or free_port()
        self.socket = folder / "socket"
        self.log = folder / "log"
        self.environment = {"PATH": os.environ["PATH"] + ":/usr/sbin", "HOME": str(folder),
                            "TMPDIR": str(folder), "LC_ALL": "C"}
        self.processes: list[subprocess.Popen[bytes]] = []

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o644)
        return self.folder / name

    def compile(self, source: str, *libraries: str) -> Path:
        program = self.folder / Path(source).stem
        if not program.exists():
            subprocess.run([*COMPILERS[Path(source).suffix], SOURCES / source, "-o", program,
                            *libraries], check=True)
            program.chmod(0o755)
        return program

    def run(self, *words: object, statuses: tuple[int, ...] = (0,)) -> str:
        done = subprocess.run(as_user(*words), cwd=self.folder, env=self.environment, text=True,
                              stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode not in statuses:
            raise RuntimeError(f"{words[0]} exited {done.returncode}: {done.stderr.strip()}")
        return done.stdout

    def start(self, *words: object, ended_by: signal.Signals = signal.SIGKILL) -> int:
        with self.log.open("a") as log:
            process = subprocess.Popen(as_user(*words), cwd=self.folder, env=self.environment,
                                       stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                       start_new_session=True)
        self.callback(end, process, ended_by)
        self.processes.append(process)
        return process.pid

    def check(self) -> None:
        """A server or a load that has died must not pass for a quiet one."""
        if any(has_ended(process) for process in self.processes):
            raise RuntimeError(f"a program ended early: {self.log.read_text()[-1000:]}")

    def wait_until(self, ready: Callable[[], object]) -> None:
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            self.check()
            with suppress(OSError, RuntimeError):
                if ready():
                    return
            time.sleep(0.05)
        raise RuntimeError(f"not ready after a minute: {self.log.read_text()[-1000:]}")

    def ask(self, request: bytes) -> bytes:
        """One request on a new connection: to the Unix socket if there is one, or to the port."""
        local = self.socket.exists()
        with socket.socket(socket.AF_UNIX if local else socket.AF_INET) as connection:
            connection.settimeout(5)
            connection.connect(str(self.socket) if local else ("127.0.0.1", self.port))
            connection.sendall(request)
            return connection.recv(65536)


@contextmanager
def repeating(action: Callable[[], None], per_second: int) -> Iterator[None]:
    stop = threading.Event()
    failures: list[Exception] = []

    def repeat() -> None:
        try:
            while not stop.wait(1 / per_second):
                action()
        except (OSError, RuntimeError) as failure:
            failures.append(failure)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    if failures:
        raise RuntimeError(f"the load failed: {failures[0]}")
