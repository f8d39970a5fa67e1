"""A real SMTP server and a real webhook on the loopback, which keep what they are sent."""

import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from kurain_airflow.secrets import VARIABLES

SECRETS = {name: f"planted-{number}-q7Zx41" for number, name in enumerate((*VARIABLES, "smtp", "hook"))}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def receivers():
    """Yields the environment that leads to them. GET returns what has come since the last; PUT fails the next POST."""
    news, refusals = {"mails": [], "posts": []}, []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
            news["mails"].append(
                {"to": envelope.rcpt_tos, "subject": mail["subject"], "html": mail.get_body().get_content()}
            )
            return "250 OK"

    class Hook(BaseHTTPRequestHandler):
        def answer(self, status, text=""):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(text.encode())

        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path != f"/hooks/{SECRETS['hook']}" or (refusals and refusals.pop()):
                return self.answer(503, f"Cannot POST {self.path}")
            news["posts"].append(body)
            return self.answer(200)

        def do_PUT(self):
            refusals.append(True)
            self.answer(200)

        def do_GET(self):
            text = json.dumps(news)
            news.update(mails=[], posts=[])
            self.answer(200, text)

        def log_message(self, *_):
            pass

    def login(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password.decode() == SECRETS["smtp"], handled=False)

    smtp = Controller(Mailbox(), "127.0.0.1", free_port(), authenticator=login, auth_require_tls=False)
    extra = {
        "to": "a@example.org, b@example.org",
        "from_email": "k@example.org",
        "disable_ssl": True,
        "disable_tls": True,
    }
    mail = {"conn_type": "smtp", "host": "127.0.0.1", "port": smtp.port, "login": "k", "password": SECRETS["smtp"]}
    with HTTPServer(("127.0.0.1", 0), Hook) as http:
        address = f"http://127.0.0.1:{http.server_port}"
        smtp.start()
        threading.Thread(target=http.serve_forever, daemon=True).start()
        try:
            yield {
                "NEWS": address,
                "AIRFLOW_CONN_KURAIN_MAIL": json.dumps({**mail, "extra": extra}),
                "AIRFLOW_CONN_KURAIN_WEBHOOK": json.dumps(
                    {"conn_type": "http", "host": f"{address}/hooks/{SECRETS['hook']}"}
                ),
            }
        finally:
            http.shutdown()
            smtp.stop()
