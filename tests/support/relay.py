"""A relay in front of the S3 server, which holds one upload half-way so that a kill can land exactly there."""

import re
import socket
import socketserver
import threading
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from urllib.parse import unquote

from tests.support.processes import LOOPBACK

PUT = re.compile(rb"PUT /[^/ ]+/([^ ?]+)")


@dataclass
class Uploads:
    """What each sender has uploaded. The first sender to start a second key under `hold_under` is held."""

    hold_under: str
    keys: dict[str, list[str]] = field(default_factory=dict)
    held: tuple[str, str] | None = None
    """The sender and the key."""
    _chosen: bool = False
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def must_hold(self, sender, key):
        with self._lock:
            keys = self.keys.setdefault(sender, [])
            keys.append(key)
            if self._chosen or sum(key.startswith(self.hold_under) for key in keys) < 2:
                return False
            self._chosen = True
            return True


def copy(source, target):
    with suppress(OSError):
        while chunk := source.recv(65536):
            target.sendall(chunk)
        target.shutdown(socket.SHUT_WR)


@contextmanager
def relay(port, sender, uploads):
    """Yields the address at which `sender` reaches the server on `port`."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), ExitStack() as stack:
                server = stack.enter_context(socket.create_connection((LOOPBACK, port)))
                stack.callback(server.shutdown, socket.SHUT_RDWR)
                for end in (server, self.request):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=copy, args=(server, self.request), daemon=True).start()
                while chunk := self.request.recv(65536):
                    server.sendall(chunk)
                    if (put := PUT.match(chunk)) and uploads.must_hold(sender, key := unquote(put[1])):
                        # boto3 sends the headers alone, and the body once the server has agreed.
                        body = self.request.recv(65536)
                        server.sendall(body[: len(body) // 2])
                        uploads.held = (sender, key)
                        while self.request.recv(65536):
                            pass

    with socketserver.ThreadingTCPServer((LOOPBACK, 0), Handler, bind_and_activate=False) as front:
        front.daemon_threads, front.request_queue_size = True, 64
        front.server_bind()
        front.server_activate()
        threading.Thread(target=front.serve_forever, daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{front.server_address[1]}"
        finally:
            front.shutdown()
