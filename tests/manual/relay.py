"""Stands in for `creditstream` in a shell, and has a warm process run the command instead."""

import json
import os
import signal
import socket
import sys


def relay(address, arguments):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        socket.send_fds(connection, [b"\n"], [0, 1, 2])
        connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")
        answers = connection.makefile()
        worker = int(answers.readline())
        signal.signal(signal.SIGTERM, lambda number, _: os.kill(worker, number))
        return int(answers.readline() or 1)


if __name__ == "__main__":
    sys.exit(relay(sys.argv[1], sys.argv[2:]))
