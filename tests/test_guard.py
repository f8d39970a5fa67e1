"""The loopback guard. Audit events are raised by hand, so no packet can leave even if the guard is broken."""

import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.guard.loopback_only import LOG_VARIABLE, outside_host

INTERNET = SimpleNamespace(family=socket.AF_INET)
OFFEND = """
import contextlib, subprocess, sys, threading

def offend():
    with contextlib.suppress(Exception):
        sys.audit("socket.gethostbyname", "outside.invalid")
"""
SUITE = """
def test_innocent():
    sys.audit("socket.gethostbyname", "localhost")

def test_swallowed():
    offend()

def test_in_a_thread():
    thread = threading.Thread(target=offend)
    thread.start()
    thread.join()

def test_in_a_process():
    subprocess.run([sys.executable, "-c", "import sys; sys.audit('socket.gethostbyname', 'outside.invalid')"])

def test_innocent_afterwards():
    pass
"""


@given(st.ip_addresses(v=4) | st.ip_addresses(network="127.0.0.0/8"), st.sampled_from(["connect", "sendto", "sendmsg"]))
def test_of_all_addresses_only_those_under_127_pass(address, call):
    for host in (str(address), f"::ffff:{address}"):
        assert outside_host(f"socket.{call}", (INTERNET, (host, 80))) == (None if address.packed[0] == 127 else host)


@pytest.mark.parametrize("call", ["getaddrinfo", "gethostbyname", "gethostbyaddr"])
def test_a_name_that_only_looks_like_loopback_is_outside(call):
    for host in ("localhost.invalid", "127.0.0.1.invalid", "2001:db8::1"):
        assert outside_host(f"socket.{call}", (host,)) == outside_host(f"socket.{call}", (host.encode(),)) == host
    for host in ("localhost", "::1", None):
        assert outside_host(f"socket.{call}", (host,)) is None


def test_a_socket_file_passes():
    assert outside_host("socket.connect", (SimpleNamespace(family=socket.AF_UNIX), "some/file")) is None


def test_this_suite_is_guarded(tmp_path, monkeypatch):
    monkeypatch.setenv(LOG_VARIABLE, str(tmp_path / "log"))
    # An xdist worker loads the guard under another name at start-up, so its error is not the class imported here.
    with pytest.raises(PermissionError, match="loopback only"):
        sys.audit("socket.getnameinfo", ("192.0.2.1", 80))
    # INTERNET is no socket: without the guard, this is a TypeError.
    with pytest.raises(PermissionError, match="loopback only"):
        socket.socket.connect(INTERNET, ("outside.invalid", 80))
    assert len((tmp_path / "log").read_text().splitlines()) == 2


def run_suite(folder, tests, *options):
    (folder / "test_it.py").write_text(OFFEND + tests)
    command = [sys.executable, "-m", "pytest", "-q", "-rf", "-p", "tests.support.guard.plugin", "-p", "xdist.plugin"]
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run([*command, *options], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("workers", ["0", "2"])
def test_the_tests_that_offend_fail_though_they_swallow_the_error(tmp_path, workers):
    done = run_suite(tmp_path, SUITE, "-n", workers)
    failed = {line.split("::")[1].split()[0] for line in done.stdout.splitlines() if line.startswith("FAILED")}
    assert failed == {"test_swallowed", "test_in_a_thread", "test_in_a_process"}
    assert "3 failed, 2 passed" in done.stdout
    assert done.returncode == 1


def test_an_offence_after_the_last_test_fails_the_suite(tmp_path):
    (tmp_path / "conftest.py").write_text(OFFEND + "def pytest_sessionfinish():\n    offend()\n")
    done = run_suite(tmp_path, "def test_innocent():\n    pass\n")
    assert "1 passed" in done.stdout
    assert "outside.invalid" in done.stdout
    assert done.returncode == 1
