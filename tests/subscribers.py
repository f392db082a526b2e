"""Mock receivers on loopback: a web server and a mail server."""

import json
import socketserver
import threading
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple


class Posted(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def changes(self):
        return [(change["kind"], change["id"]) for change in json.loads(self.body)["changes"]]


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 128

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.received, self.statuses = [], []
        """What came, and the answers to give before the usual one."""

    def take(self):
        taken, self.received = self.received, []
        return taken


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.received.append(Posted(self.path, dict(self.headers), body))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == "drip":
            with suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
                while self.wfile.write(b"."):
                    time.sleep(0.01)
            return
        self.send_response(status)
        self.send_header("Location", f"{self.server.url}/hooks/elsewhere")
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


class _Mail(socketserver.StreamRequestHandler):
    def handle(self):
        recipients = []
        self.wfile.write(b"220 mock\r\n")
        for line in self.rfile:
            verb, answer = line[:4].upper(), 250
            if verb == b"RCPT":
                recipients.append(line.decode().partition(":")[2].strip("<>\r\n"))
            elif verb == b"DATA":
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(each.removeprefix(b".") for each in iter(self.rfile.readline, b".\r\n"))
                answer = self.server.statuses.pop(0) if self.server.statuses else 250
                self.server.received.append((recipients, message_from_bytes(text, policy=policy.default)))
            self.wfile.write(b"%d so\r\n" % answer)


@contextmanager
def _running(handler):
    with _Server(handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


def web_server():
    return _running(_Hook)


def mail_server():
    return _running(_Mail)
