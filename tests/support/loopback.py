"""A web server on 127.0.0.1 that logs its requests and misbehaves when told to."""

import hashlib
import re
import sys
import threading
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

WEB_PAGE = b"<!DOCTYPE html>\n<html><body><h1>Down for maintenance</h1></body></html>"


@dataclass
class Request:
    method: str
    path: str
    query: str
    headers: dict  # with lower-case names
    body: bytes
    status: int = 0
    sent: int = 0  # bytes of the answer's body


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes = b""
    headers: dict = field(default_factory=dict)
    # Close the connection after this many of the bytes promised.
    cut_at: int | None = None


@dataclass
class _Fault:
    kind: object
    match: str
    times: float
    after: int


class FileServer:
    """Serves `files` with ETags and byte ranges. Use it as a context manager."""

    def __init__(self):
        self.files = {}
        self.requests = []
        self.sends_tags = True
        self._faults = []
        self._closing = threading.Event()

    def __enter__(self):
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.01,))
        self._thread.start()
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()
        self._thread.join()

    def put(self, path, content):
        """Publish a file, and return its address."""
        self.files[path] = content.encode() if isinstance(content, str) else content
        return f"{self.url}/{path}"

    def fail(self, kind, *, match="", times=1, after=0):
        """Spoil the next `times` answers (None: all) whose path holds `match`, sparing `after`.

        `kind` is a status, an `Answer`, or one of: "cut" (the connection closes half-way),
        "half" (the first half passes for the whole), "html" (a web page with status 200),
        "stall" (no answer), "no_ranges" (the Range header is ignored).
        """
        self._faults.append(_Fault(kind, match, float("inf") if times is None else times, after))

    def mend(self):
        self._faults.clear()

    def downloads(self, match=""):
        """The requests that were answered with content."""
        return [
            request
            for request in self.requests
            if request.status in (200, 206) and request.sent and match in request.path
        ]

    def content(self, path):
        return self.files.get(path)

    def answer(self, request):
        content = self.content(request.path)
        if content is None:
            return Answer(404, b"no such file")
        tag = f'"{hashlib.sha256(content).hexdigest()[:16]}"'
        headers = {"ETag": tag} if self.sends_tags else {}
        if request.headers.get("if-none-match") == tag:
            return Answer(304, headers=headers)
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("range", ""))
        if not wanted or request.headers.get("if-range", tag) != tag:
            return Answer(200, content, headers)
        first, last = int(wanted[1]), min(int(wanted[2] or len(content)), len(content) - 1)
        if first > last:
            return Answer(416)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return Answer(206, content[first : last + 1], headers)

    def answer_with_faults(self, request):
        kind = self._next_fault(request.path)
        if isinstance(kind, Answer):
            return kind
        if isinstance(kind, int):
            return Answer(kind, WEB_PAGE)
        if kind == "html":
            return Answer(200, WEB_PAGE, {"Content-Type": "text/html"})
        if kind == "stall":
            self._closing.wait()
            return Answer(504)
        if kind == "no_ranges":
            return self.answer(replace(request, headers={}))
        answer = self.answer(request)
        half = len(answer.body) // 2
        if kind == "cut":
            return replace(answer, cut_at=half)
        return replace(answer, body=answer.body[:half]) if kind == "half" else answer

    def _next_fault(self, path):
        for fault in self._faults:
            if fault.match in path and fault.times > 0:
                fault.after -= 1
                if fault.after < 0:
                    fault.times -= 1
                    return fault.kind
        return None


class _Server(ThreadingHTTPServer):
    def handle_error(self, request, client_address):
        # Clients hang up on purpose in these tests.
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        parts = urlsplit(self.path)
        request = Request(
            self.command,
            unquote(parts.path).lstrip("/"),
            parts.query,
            {name.lower(): value for name, value in self.headers.items()},
            self.rfile.read(int(self.headers.get("Content-Length", 0))),
        )
        self.server.owner.requests.append(request)
        answer = self.server.owner.answer_with_faults(request)
        body = b"" if self.command == "HEAD" else answer.body[: answer.cut_at]
        request.status, request.sent = answer.status, len(body)
        self.send_response_only(answer.status)
        for name, value in {"Content-Length": len(answer.body), **answer.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
        self.close_connection = self.close_connection or answer.cut_at is not None

    do_DELETE = do_HEAD = do_POST = do_GET
