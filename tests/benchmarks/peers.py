"""Our locks beside Concurrency Kit's and glibc's, interleaved and called in the same way."""

import sys

from bench import BUILD, Targets, locklab

PEERS = {"Ticket": "ck-ticket", "Mcs": "ck-mcs", "Clh": "ck-clh",
         "Futex": BUILD / "plugins/peer_glibc.so"}
WORK = {"uncontended": ("-t", 1, "--hold", 0, "--think", 0, "--lines", 0, "--rounds", 41),
        "saturated": ("-t", "max", "--hold", "50ns", "--think", "50ns", "--rounds", 301),
        "default work": ("-t", "max", "--rounds", 301)}


def main() -> int:
    targets = Targets("Throughput over the peer's")
    for lock, peer in PEERS.items():
        for name, work in WORK.items():
            found, = locklab("run", "-l", f"peer={peer},ours={BUILD}/plugins/peer_{lock}.so",
                             "--baseline", "peer", *work)["gate"]["comparisons"]
            targets.check(f"{lock.lower()}, {name}", found["ratio"], least=0.97,
                          note=f"{found['low']:.3f} to {found['high']:.3f}")
    return targets.exit_status()


if __name__ == "__main__":
    sys.exit(main())
