"""Servers that a test starts: their ports, their logs and their end."""

import os
import random
import signal
import socket
import subprocess
import time
from contextlib import suppress

import psutil

LOOPBACK = "127.0.0.1"
# Below the ports that outgoing connections are given, one of which could take ours before its server starts.
PORTS = iter(random.SystemRandom().sample(range(20000, 32000), 1000))


def free_port():
    for port in PORTS:
        with suppress(OSError), socket.create_server((LOOPBACK, port)):
            return port
    raise AssertionError("no port is free")


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Processes:
    """Each process has a name and a log. None outlives the `with` block."""

    def __init__(self, logs):
        self.logs = logs
        self.started = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        left = [member for name in reversed(list(self.started)) for member in self._end(name)]
        assert not left, f"still running: {left}"

    def _popen(self, name, command, **options):
        with (self.logs / f"{name}.log").open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            return subprocess.Popen(list(map(str, command)), start_new_session=True, **streams, **options)

    def start(self, name, command, stop=signal.SIGKILL, **options):
        self.started[name] = (self._popen(name, command, **options), stop)

    def run(self, name, command, **options):
        self.start(name, command, **options)
        assert self.started[name][0].wait(300) == 0, self.tail(name)
        del self.started[name]

    def tail(self, name):
        log = self.logs / f"{name}.log"
        return f"{log} ends:\n{log.read_text(errors='replace')[-3000:]}"

    def family(self, name):
        with suppress(psutil.NoSuchProcess):
            head = psutil.Process(self.started[name][0].pid)
            return [head, *head.children(recursive=True)]
        return []

    def _end(self, name):
        family = self.family(name)
        process, stop = self.started.pop(name)
        if stop != signal.SIGKILL:
            process.send_signal(stop)
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
        # Frozen first, so that none sees another die and reports it. Running tasks lead groups of their own.
        for number in (signal.SIGSTOP, signal.SIGKILL):
            with suppress(ProcessLookupError):
                os.killpg(process.pid, number)
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.send_signal(number)
        process.wait()
        deadline = time.monotonic() + 10
        while any(map(alive, family)) and time.monotonic() < deadline:
            time.sleep(0.05)
        return list(filter(alive, family))

    def kill(self, name):
        """As a power cut would: the process and all that it started."""
        assert not self._end(name)

    def sockets(self):
        """Every process's internet sockets, by its name."""
        found = {name: [] for name in self.started}
        for name, sockets in found.items():
            for member in self.family(name):
                with suppress(psutil.NoSuchProcess):
                    sockets += member.net_connections()
        return found

    def wait_for(self, what, ready, timeout_s=300):
        deadline = time.monotonic() + timeout_s
        while not (result := ready()):
            for name, (process, _) in self.started.items():
                assert process.poll() is None, self.tail(name)
            assert time.monotonic() < deadline, f"gave up waiting for {what}; the logs are in {self.logs}"
            time.sleep(1)
        return result
