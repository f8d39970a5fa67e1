"""Refuse, and write down, any connection or look-up that is not loopback.

It sees what goes through Python's socket module. A library with sockets of its own (libpq, a browser) is not seen.
"""

import ipaddress
import os
import socket
import sys

LOG_VARIABLE = "KURAIN_TEST_GUARD_LOG"
SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}
LOOKUPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr", "socket.getnameinfo"}


class NotLoopbackError(PermissionError):
    pass


def is_loopback(host):
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _text(host):
    return os.fsdecode(bytes(host)) if isinstance(host, bytes | bytearray) else host or ""


def outside_host(event, arguments):
    """The host beyond loopback that an audit event names, or None."""
    if event in SENDS:
        sock, address = arguments
        if sock.family not in (socket.AF_INET, socket.AF_INET6) or address is None:
            return None
        host = _text(address[0])
    elif event in LOOKUPS:
        host = _text(arguments[0][0] if event == "socket.getnameinfo" else arguments[0])
        # Servers and mail clients ask who they are. Connecting to the answer is checked in its turn.
        if host in ("", "0.0.0.0", "::", socket.gethostname()):
            return None
    else:
        return None
    return None if is_loopback(host) else host


def install():
    first_log = os.environ[LOG_VARIABLE]

    def check(event, arguments):
        if not event.startswith("socket.") or (host := outside_host(event, arguments)) is None:
            return
        offence = f"{event} to {host!r}, in process {os.getpid()} ({os.environ.get('PYTEST_CURRENT_TEST', 'no test')})"
        # The error may be swallowed, so the log is what fails the suite.
        with open(os.environ.get(LOG_VARIABLE, first_log), "a") as log:  # noqa: PTH123
            log.write(offence + "\n")
        raise NotLoopbackError(f"Tests may reach loopback only: {offence}")

    def checked_first(method):
        def connect(sock, address):
            check("socket.connect", (sock, address))
            return method(sock, address)

        return connect

    sys.addaudithook(check)
    # Given a name, these would ask DNS before raising their audit event.
    socket.socket.connect = checked_first(socket.socket.connect)
    socket.socket.connect_ex = checked_first(socket.socket.connect_ex)
