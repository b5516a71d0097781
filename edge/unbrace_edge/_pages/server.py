"""A small HTTP server: one page, its files, and the JSON that it asks for."""

import errno
import io
import ipaddress
import secrets
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import msgspec

from unbrace_edge._errors import InputError, UnbraceError
from unbrace_edge._pages.address import Address
from unbrace_edge._pages.guards import MAX_CONNECTIONS, Gate, RationedReader, Refusal, body_length
from unbrace_edge._pages.links import announce, reachable_hosts

STATIC_FOLDER = Path(__file__).parent / "static"
USUAL_PORT = 8642
_STOP_POLL_S = 0.1
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_BUSY = b"HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nContent-Length: 25\r\n\r\nToo many pages are open.\n"

_Fields = TypeVar("_Fields")


@dataclass(frozen=True, slots=True)
class Request:
    """What a browser sent: the parameters of a GET, or the JSON of a POST."""

    content: object

    def parsed(self, kind: type[_Fields]) -> _Fields:
        """The content as `kind`. Anything else is answered with status 400."""
        return msgspec.convert(self.content, kind, strict=False)


# Keyed by method and name, such as "GET state". A route runs on its client's thread, and gives what is sent as JSON.
Routes = Mapping[str, Callable[[Request], object]]


@contextmanager
def serving(page: str, routes: Routes, address: Address | None, title: str) -> Iterator[str]:
    """Serve the file `page` in the background, show its link on standard error under `title`, and give that link."""
    with _bind(address or Address(), page, routes) as server:
        path = f"/{server.gate.token}/" if server.gate.token else "/"
        host, port = server.socket.getsockname()
        links = [f"http://{reachable}:{port}{path}" for reachable in reachable_hosts(host)]
        threading.Thread(target=server.serve_forever, args=(_STOP_POLL_S,), name="page", daemon=True).start()
        try:
            announce(title, links, with_code=server.gate.token is not None)
            yield links[0]
        finally:
            server.shutdown()


def _bind(address: Address, page: str, routes: Routes) -> "_Server":
    try:
        return _Server(address.host, USUAL_PORT if address.port is None else address.port, page, routes)
    except (OSError, UnicodeError) as error:
        if address.port is None and getattr(error, "errno", None) == errno.EADDRINUSE:
            return _bind(Address(address.host, 0), page, routes)
        place = address.host if address.port is None else f"{address.host}:{address.port}"
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"cannot serve the page at {place} ({reason}); give --listen an address of this computer and a free port"
        ) from error


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, host: str, port: int, page: str, routes: Routes) -> None:
        self._connections: set[socket.socket] = set()
        super().__init__((host, port), _Handler)
        self.routes = routes
        self.files = {file.name: file for file in STATIC_FOLDER.iterdir() if file.suffix in (".css", ".js", ".svg")}
        self.files[""] = STATIC_FOLDER / page
        names = {"localhost", "127.0.0.1", host.lower()}
        if ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback:
            self.gate = Gate(frozenset(names), None)
        else:
            own_name = socket.gethostname().lower()
            self.gate = Gate(frozenset({*names, own_name, f"{own_name}.local"}), secrets.token_urlsafe(16))

    def verify_request(self, request: Any, client_address: Any) -> bool:
        if len(self._connections) < MAX_CONNECTIONS:
            self._connections.add(request)
            return True
        with suppress(OSError):
            request.send(_BUSY)
        return False

    def shutdown_request(self, request: Any) -> None:
        self._connections.discard(request)
        super().shutdown_request(request)

    def server_close(self) -> None:
        super().server_close()
        for connection in self._connections.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser may leave at any moment.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def setup(self) -> None:
        super().setup()
        self.rfile.close()
        self._reader = RationedReader(self.connection)
        self.rfile = io.BufferedReader(self._reader)

    def handle_one_request(self) -> None:
        self._reader.renew()
        super().handle_one_request()

    def version_string(self) -> str:
        return "unbrace"

    def log_message(self, format: str, *args: Any) -> None:
        """Say nothing: paths hold the token."""

    def do_GET(self) -> None:
        try:
            self._send(HTTPStatus.OK, *self._answer())
        except (Refusal, UnbraceError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
            self.close_connection = True
            status = error.status if isinstance(error, Refusal) else HTTPStatus.BAD_REQUEST
            self._send(status, "text/plain", str(error).encode(errors="replace"))

    do_POST = do_GET

    def _answer(self) -> tuple[str, bytes]:
        path, _, query = self.path.partition("?")
        name = self.server.gate.admit(self.headers, path, self.connection.getsockname()[0])
        if self.command == "GET" and (file := self.server.files.get(name)):
            return _CONTENT_TYPES[file.suffix], file.read_bytes()
        route = self.server.routes.get(f"{self.command} {name}")
        if route is None:
            raise Refusal(HTTPStatus.NOT_FOUND, "There is no such page.")
        posted = self.command == "POST"
        content = msgspec.json.decode(self.rfile.read(body_length(self.headers))) if posted else dict(parse_qsl(query))
        return "application/json", msgspec.json.encode(route(Request(content)))

    def _send(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self.send_response(status)
        headers = {"Content-Type": f"{content_type}; charset=utf-8", "Content-Length": str(len(body)), **_HEADERS}
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
