"""The scenarios of verdicts.py: real programs, their loads, and the right answers."""

import random
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from stage import SOURCES, Stage, repeating

GET = b"GET /page.html HTTP/1.0\r\nHost: localhost\r\n\r\n"
PAGE = "x" * 8192
CLIENTS = 16

Program = Callable[[Stage], int]
Load = Callable[[Stage], None]


@dataclass(frozen=True)
class Trouble:
    """The right answer. Where `kinds` has "", it may have no diagnosis."""
    verdicts: tuple[str, ...]
    kinds: tuple[str, ...]  # Of the first diagnosis.
    names: str = ""  # A pattern in the summary, the first diagnosis's text or a deadlock.
    never_says: str = ""  # A pattern that the summary lacks.
    waited_ns: Callable[[Stage], int] | None = None  # The program's own count of its waiting.


@dataclass(frozen=True)
class Scenario:
    """Scenarios in a row that have the same program share one run of it."""
    name: str
    program: Program
    load: Load | None = None
    trouble: Trouble | None = None

    @contextmanager
    def loaded(self, server: Stage) -> Iterator[Stage]:
        with Stage(server.folder, server.port) as clients:
            if self.load:
                self.load(clients)
            time.sleep(0.5)
            yield clients


def sql(stage: Stage, statements: str) -> str:
    return stage.run(*mariadb_client(stage), statements).strip()


def mariadb_client(stage: Stage) -> list[object]:
    return ["mariadb", "--no-defaults", "-S", stage.socket, "-u", "root", "-N", "-e"]


def sysbench(stage: Stage, *words: object) -> list[object]:
    return ["sysbench", f"--mysql-socket={stage.socket}", "--mysql-user=root", "--time=0",
            "--db-ps-mode=disable", *words]


def mariadb(stage: Stage) -> int:
    options = ["--no-defaults", f"--datadir={stage.folder}/data", "--innodb-log-file-size=16M"]
    stage.run("mariadb-install-db", *options, "--auth-root-authentication-method=normal",
              "--skip-test-db")
    pid = stage.start("mariadbd", *options, "--skip-networking", f"--socket={stage.socket}",
                      "--query-cache-type=1", "--query-cache-size=0")
    stage.wait_until(lambda: sql(stage, "SELECT 1"))
    sql(stage, "CREATE DATABASE sbtest")
    stage.run(*sysbench(stage, "oltp_read_only", "prepare"))
    return pid


def start_clients(stage: Stage, *statements: str) -> None:
    """Each client repeats the statements, with a random row's id for %d."""
    queries = "".join(f"con:query(string.format('{statement}', sysbench.rand.uniform(1, 1000)))\n"
                      for statement in statements)
    script = stage.write("clients.lua", "function thread_init()\n"
                         "con = sysbench.sql.driver():connect()\nend\n"
                         f"function event()\n{queries}end\n")
    stage.start(*sysbench(stage, f"--threads={CLIENTS}", script, "run"))
    stage.wait_until(lambda: connections(stage, "db = 'sbtest'") >= CLIENTS)


def connections(stage: Stage, condition: str) -> int:
    return int(sql(stage, f"SELECT COUNT(*) FROM information_schema.processlist WHERE {condition}"))


def read_lightly(stage: Stage) -> None:
    stage.start(*sysbench(stage, "--threads=8", "--rate=20", "oltp_read_only", "run"))


def update_one_row(stage: Stage) -> None:
    start_clients(stage, "BEGIN", "UPDATE sbtest1 SET k = k + 1 WHERE id = 1",
                  "SELECT SUM(k) FROM sbtest1 WHERE id > %d", "COMMIT")


def row_lock_ns(stage: Stage) -> int:
    return int(sql(stage, "SHOW GLOBAL STATUS LIKE 'Innodb_row_lock_time'").split()[1]) * 10**6


def read_through_cache(stage: Stage) -> None:
    sql(stage, "SET GLOBAL query_cache_size = 16777216")
    stage.callback(sql, stage, "SET GLOBAL query_cache_size = 0")
    stage.start(*sysbench(stage, f"--threads={CLIENTS}", "--skip-trx", "oltp_read_only", "run"))


def alter_behind_transaction(stage: Stage) -> None:
    """The transaction's client is idle, as one that forgot to commit is."""
    script = stage.write("forgetful.lua", "function event()\n"
                         "con = sysbench.sql.driver():connect()\ncon:query('BEGIN')\n"
                         "con:query('SELECT k FROM sbtest1 LIMIT 1')\n"
                         "os.execute('touch begun; sleep infinity')\nend\n")
    stage.start(*sysbench(stage, script, "run"))
    stage.wait_until((stage.folder / "begun").exists)
    frozen = "state = 'Waiting for table metadata lock'"
    stage.start(*mariadb_client(stage), "ALTER TABLE sbtest.sbtest1 ADD COLUMN extra INT")
    stage.wait_until(lambda: connections(stage, frozen) == 1)
    start_clients(stage, "SELECT c FROM sbtest1 WHERE id = %d")
    stage.wait_until(lambda: connections(stage, frozen) == CLIENTS + 1)


def postgresql_tool(name: str) -> Path:
    """Debian keeps most of them off the PATH."""
    return max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=Path(name))


def pgbench(stage: Stage, *words: object) -> list[object]:
    return [postgresql_tool("pgbench"), "-h", stage.folder, "-U", "bench", *words, "postgres"]


def postgresql(stage: Stage) -> int:
    stage.run(postgresql_tool("initdb"), "--no-sync", "-A", "trust", "-U", "bench", "data")
    pid = stage.start(postgresql_tool("postgres"), "-D", "data", "-k", stage.folder,
                      "-c", "listen_addresses=", ended_by=signal.SIGQUIT)
    stage.wait_until(lambda: stage.run(postgresql_tool("pg_isready"), "-h", stage.folder))
    stage.run(*pgbench(stage, "--initialize"))
    return pid


def select_lightly(stage: Stage) -> None:
    stage.start(*pgbench(stage, "--select-only", "--client=8", "--rate=100", "--time=86400"))


def serving(stage: Stage, request: bytes, reply: bytes, *words: object) -> int:
    pid = stage.start(*words, ended_by=signal.SIGTERM)
    stage.wait_until(lambda: reply in stage.ask(request))
    return pid


def asking(request: bytes, reply: bytes) -> Load:
    def load(stage: Stage) -> None:
        def ask() -> None:
            if reply not in (answer := stage.ask(request)):
                raise RuntimeError(f"the server answered {answer[:100]!r}")
        stage.enter_context(repeating(ask, per_second=100))
    return load


def serving_http(stage: Stage, *words: object) -> int:
    stage.write("page.html", PAGE)
    return serving(stage, GET, b" 200 ", *words)


def nginx(stage: Stage) -> int:
    temporary = "".join(f"{kind}_temp_path {kind};"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    settings = stage.write("nginx.conf", f"""
        daemon off; worker_processes 2; pid pid; events {{}}
        http {{ access_log off; {temporary} server {{ listen unix:{stage.socket}; root .; }} }}
        """)
    return serving_http(stage, "nginx", "-e", "stderr", "-p", stage.folder, "-c", settings)


def haproxy(stage: Stage) -> int:
    origin = stage.enter_context(Stage(stage.folder / "origin"))
    nginx(origin)
    settings = stage.write("haproxy.cfg", f"""
        global
            nbthread 4
            maxconn 100
        listen web
            mode http
            timeout client 10s
            timeout connect 10s
            timeout server 10s
            bind unix@{stage.socket}
            server origin unix@{origin.socket}
        """.rstrip(" "))
    return serving_http(stage, "haproxy", "-db", "-f", settings)


def varnish(stage: Stage) -> int:
    origin = stage.enter_context(Stage(stage.folder / "origin"))
    nginx(origin)
    settings = stage.write("site.vcl", f'vcl 4.1; backend b {{ .path = "{origin.socket}"; }}\n')
    return serving_http(stage, "varnishd", "-F", "-j", "none", "-n", stage.folder / "state",
                        "-a", stage.socket, "-T", "none", "-s", "malloc,16m", "-f", settings)


def apache_with(stage: Stage, mmap: str) -> int:
    settings = stage.write("apache.conf", f"""
        LoadModule mpm_event_module /usr/lib/apache2/modules/mod_mpm_event.so
        LoadModule authz_core_module /usr/lib/apache2/modules/mod_authz_core.so
        ServerName localhost
        Listen 127.0.0.1:{stage.port}
        DefaultRuntimeDir .
        PidFile pid
        ErrorLog errors
        DocumentRoot {stage.folder}
        StartServers 1
        ServerLimit 1
        ThreadsPerChild 64
        MaxRequestWorkers 64
        MinSpareThreads 1
        MaxKeepAliveRequests 0
        EnableSendfile Off
        EnableMMAP {mmap}
        """)
    return serving_http(stage, "apache2", "-DFOREGROUND", "-d", stage.folder, "-f", settings)


def apache(stage: Stage) -> int:
    return apache_with(stage, "On")


def apache_without_mmap(stage: Stage) -> int:
    return apache_with(stage, "Off")


def fetch_flat_out(stage: Stage) -> None:
    stage.start("ab", "-q", "-r", "-k", "-c", 32, "-n", 50_000_000,
                f"http://127.0.0.1:{stage.port}/page.html")


def redis(stage: Stage) -> int:
    return serving(stage, b"PING\r\n", b"PONG", "redis-server", "--port", 0,
                   "--unixsocket", stage.socket, "--save", "")


def memcached(stage: Stage) -> int:
    return serving(stage, b"version\r\n", b"VERSION", "memcached", "-t", 4, "-s", stage.socket)


def pool(kind: str) -> Program:
    return lambda stage: serving(stage, b"?", b"!", stage.compile("pools.cpp"), kind, stage.socket)


def x264(stage: Stage) -> int:
    """The input has no end: it is noise, made as it is read."""
    return stage.start("x264", "--quiet", "--threads", 3, "--demuxer", "raw", "--input-res",
                       "640x360", "-o", "/dev/null", "/dev/urandom")


def zstd(stage: Stage) -> int:
    """The same text is named many times, to last for hours."""
    chance = random.Random(1)
    words = [chance.randbytes(chance.randint(1, 5)).hex() for _ in range(5000)]
    stage.write("text", " ".join(chance.choices(words, k=10**6)) * 10)
    return stage.start("zstd", "-q", "-T2", "-15", "-B2M", "-f", "-o", "/dev/null",
                       *["text"] * 5000)


def sqlite(case: str) -> Program:
    return lambda stage: stage.start(stage.compile("sqlite_threads.c", "-lsqlite3"), case)


def ruby(case: str) -> Program:
    def start(stage: Stage) -> int:
        pid = stage.start("ruby", stage.write("threads.rb", (SOURCES / "threads.rb").read_text()),
                          case)
        stage.wait_until(lambda: "started" in stage.log.read_text())
        return pid
    return start


def rust_cycle(stage: Stage) -> int:
    return stage.start(stage.compile("two_orders.rs"))


def blaming(wrapper: str) -> str:
    return rf"(held in|lock in|less in|before) {wrapper}\w+"


def healthy(name: str, program: Program, load: Load) -> list[Scenario]:
    return [Scenario(f"{name}-idle", program), Scenario(f"{name}-light", program, load)]


CONTENDED = ("contended",)
HUNG = ("stuck", "deadlocked")
LOCK = ("lock-wait",)
LOCK_OR_RESOURCE = ("lock-wait", "resource-wait")
SERIAL = Trouble(("contended", "unknown"), (*LOCK_OR_RESOURCE, "bottleneck", ""))
BROWSE = asking(GET, b" 200 ")

SCENARIOS = [
    *healthy("mariadb", mariadb, read_lightly),
    Scenario("mariadb-row", mariadb, update_one_row,
             Trouble(CONTENDED, LOCK_OR_RESOURCE, "lock_wait|ha_innobase|handler::|mysql_update",
                     waited_ns=row_lock_ns)),
    Scenario("mariadb-query-cache", mariadb, read_through_cache,
             Trouble(CONTENDED, LOCK, "Query_cache")),
    Scenario("mariadb-alter", mariadb, alter_behind_transaction,
             Trouble(("stuck",), ("stuck",), "MDL_wait::timed_wait|MDL_context::acquire_lock")),
    Scenario("sqlite-writers", sqlite("writers"), None,
             Trouble(CONTENDED, LOCK_OR_RESOURCE, "record_order")),
    Scenario("sqlite-shared", sqlite("shared"), None,
             Trouble(CONTENDED, LOCK, "total_orders", never_says=blaming("sqlite3_mutex_"))),
    *healthy("apache", apache, BROWSE),
    Scenario("apache-mmap-on", apache, fetch_flat_out,
             Trouble(CONTENDED, ("kernel-wait",), "mmap|munmap|address space")),
    # The listener's queue is contended on some machines and not on others.
    Scenario("apache-mmap-off", apache_without_mmap, fetch_flat_out,
             Trouble(("contended", "clear"), (*LOCK, "bottleneck", ""),
                     never_says=blaming("apr_thread_"))),
    Scenario("ruby-cpu", ruby("cpu"), None, SERIAL),
    Scenario("ruby-mutex", ruby("mutex"), None, SERIAL),
    Scenario("rust-cycle", rust_cycle, None,
             Trouble(HUNG, ("stuck",), "deposit|audit", never_says="[Ss]horten")),
    *healthy("postgresql", postgresql, select_lightly),
    *healthy("nginx", nginx, BROWSE),
    *healthy("redis", redis, asking(b"INCR visits\r\n", b":")),
    *healthy("memcached", memcached, asking(b"set key 0 0 1\r\nx\r\nget key\r\n", b"STORED")),
    *healthy("haproxy", haproxy, BROWSE),
    *healthy("varnish", varnish, BROWSE),
    *healthy("cascade", pool("cascade"), asking(b"?", b"!")),
    *healthy("leader", pool("leader"), asking(b"?", b"!")),
    Scenario("x264", x264),
    Scenario("zstd", zstd),
]
