"""A file server on the loopback address, which can be told to misbehave."""

import base64
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit


class Server(ThreadingHTTPServer):
    """Serves a folder, and lists none.

    Attributes:
        faults: By a file's name, how its next downloads go: a status, "cut" or "cut unsized".
        sent: The name and length of each body that was sent.
        login: The "user:password" that it asks for, if any.
    """

    request_queue_size = 64

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.faults, self.sent, self.asked = defaultdict(list), [], []
        self.ranges, self.login, self.retry_after = True, None, "0"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.shutdown()
        self.server_close()

    def place(self, name):
        """Where to write the file that is served under this name."""
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        return self.folder / name

    def handle_error(self, request, client_address):
        """A client may hang up once it has the headers."""


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self._answer(with_body=False)

    def do_GET(self):
        self._answer(with_body=True)

    def _answer(self, with_body):
        server, name = self.server, unquote(urlsplit(self.path).path).lstrip("/")
        server.asked.append(self.path)
        file = server.folder / name
        fault = server.faults[name].pop(0) if with_body and server.faults[name] else None
        login = server.login and f"Basic {base64.b64encode(server.login.encode()).decode()}"
        if login and self.headers["Authorization"] != login:
            fault = 401
        if isinstance(fault, int) or not file.is_file():
            self.send_response(fault or 404)
            self.send_header("Retry-After", server.retry_after)
            self.send_header("Content-Length", "0")
            self.end_headers()
            return
        body = file.read_bytes()
        span = server.ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")
        self.send_response(206 if span else 200)
        if span:
            self.send_header("Content-Range", f"bytes {span[1]}-{span[2]}/{len(body)}")
            body = body[int(span[1]) : int(span[2]) + 1]
        self.send_header("ETag", f'"{file.stat().st_mtime_ns}-{file.stat().st_size}"')
        if fault != "cut unsized":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if with_body:
            body = body[: len(body) // 2] if fault else body
            server.sent.append((name, len(body)))
            self.wfile.write(body)

    def log_message(self, *_):
        pass
