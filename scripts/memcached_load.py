#!/usr/bin/env python3
"""Loads a memcached on this machine with seeded gets and sets, and then shuts it down.

Usage: memcached_load.py PORT_FILE REQUESTS, where PORT_FILE is the MEMCACHED_PORT_FILENAME of a
server that was started with `-l 127.0.0.1 -p -1 -A`. Fails if a reply is wrong.
"""

import random
import socket
import sys
import time
from pathlib import Path

CONNECTIONS = 26
KEYS = 2000
SETS_IN_TEN = 1
PATIENCE_SECONDS = 120


def port_in(file: Path) -> int:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not file.exists():
        if time.monotonic() > deadline:
            sys.exit(f"memcached has not written {file}")
        time.sleep(0.05)
    return int(file.read_text().split()[-1])


def exchange(key: int, is_set: bool) -> tuple[bytes, bytes]:
    """A request, and the reply that it must get."""
    name, value = b"key-%d" % key, b"%032d" % key
    if is_set:
        return b"set %s 0 0 32\r\n%s\r\n" % (name, value), b"STORED\r\n"
    return b"get %s\r\n" % name, b"VALUE %s 0 32\r\n%s\r\nEND\r\n" % (name, value)


def run(connections: list[socket.socket], exchanges: list[tuple[bytes, bytes]]) -> None:
    """Deals all requests out at once, so that no worker waits for this slow client."""
    shares = [exchanges[first :: len(connections)] for first in range(len(connections))]
    requests = [b"".join(request for request, _ in share) for share in shares]
    for connection, pipelined in zip(connections, requests, strict=True):
        connection.sendall(pipelined)
    for connection, share in zip(connections, shares, strict=True):
        expected, replies = b"".join(reply for _, reply in share), b""
        while len(replies) < len(expected) and expected.startswith(replies):
            replies += connection.recv(1 << 16) or b"(closed)"
        if replies != expected:
            sys.exit(f"wrong replies, which end in {replies[-200:]!r}")


def main() -> None:
    address = ("127.0.0.1", port_in(Path(sys.argv[1])))
    connections = [socket.create_connection(address, PATIENCE_SECONDS) for _ in range(CONNECTIONS)]
    source = random.Random(1)
    mixed = [
        exchange(source.randrange(KEYS), source.randrange(10) < SETS_IN_TEN)
        for _ in range(int(sys.argv[2]))
    ]
    try:
        run(connections, [exchange(key, is_set=True) for key in range(KEYS)])
        run(connections, mixed)
    finally:
        connections[0].sendall(b"shutdown\r\n")


if __name__ == "__main__":
    main()
