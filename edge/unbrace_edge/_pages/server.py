"""A small HTTP server: one page, its files, and the JSON that it asks for."""

import errno
import html
import io
import ipaddress
import os
import socket
import socketserver
import ssl
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import parse_qsl, quote

import msgspec

from unbrace_edge._errors import InputError, UnbraceError
from unbrace_edge._pages.address import Address
from unbrace_edge._pages.guards import MAX_CONNECTIONS, AccessPolicy, HttpError, LimitedReader, body_length
from unbrace_edge._pages.links import PersistentToken, announce, new_token, own_name, reachable_hosts

STATIC_FOLDER = Path(__file__).parent / "static"
USUAL_PORT = 8642
_STOP_POLL_S = 0.1
_CONTENT_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}
_POLICY = "default-src 'self'; media-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_REFUSAL_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": _POLICY,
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


@dataclass(frozen=True, slots=True)
class File:
    """An answer that is sent straight from the disk. Without a `content_type` it is a download."""

    path: Path
    content_type: str | None = None
    policy: str = _POLICY


# Keyed by method and name, such as "GET state". A route runs on its client's thread, and gives a `File` or else JSON.
Routes = Mapping[str, Callable[[Request], object]]


@contextmanager
def serving(
    page: str,
    routes: Routes,
    address: Address | None,
    title: str,
    stored_token: PersistentToken | None = None,
    *,
    tls: ssl.SSLContext | None = None,
    hides_link: bool = False,
) -> Iterator[str]:
    """Serve the file `page` in the background, show its link on standard error under `title`, and give that link.

    A `stored_token` is needed even on this computer. With `hides_link`, only the port is shown.
    """
    with _bind(address or Address(), page, routes) as server:
        if stored_token:
            stored_token.provide()
            server.access = replace(server.access, token=stored_token.read)
        if tls:
            server.tls, server.access = tls, replace(server.access, scheme="https")
        path = f"/{server.access.token()}/" if server.access.token else "/"
        host, port = server.socket.getsockname()
        links = [f"{server.access.scheme}://{reachable}:{port}{path}" for reachable in reachable_hosts(host)]
        threading.Thread(target=server.serve_forever, args=(_STOP_POLL_S,), name="page", daemon=True).start()
        try:
            if hides_link:
                announce(title, [f"on port {port}; `unbrace link` shows its link"], with_code=False)
            else:
                announce(title, links, with_code=server.access.token is not None)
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
            f"cannot serve the page at {place} ({reason}); choose an address of this computer and a free port"
        ) from error


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS
    tls: ssl.SSLContext | None = None

    def __init__(self, host: str, port: int, page: str, routes: Routes) -> None:
        self._connections: set[socket.socket] = set()
        super().__init__((host, port), _Handler)
        self.routes = routes
        parts = (path for path in STATIC_FOLDER.iterdir() if path.suffix in _CONTENT_TYPES)
        self.files = {path.name: File(path, _CONTENT_TYPES[path.suffix]) for path in parts}
        self.files[""] = File(STATIC_FOLDER / page, "text/html")
        names = {"localhost", "127.0.0.1", host.lower()}
        if ipaddress.ip_address(self.socket.getsockname()[0]).is_loopback:
            self.access = AccessPolicy(frozenset(names), None)
        else:
            token = new_token()
            self.access = AccessPolicy(frozenset({*names, socket.gethostname().lower(), own_name()}), lambda: token)

    def get_request(self) -> tuple[socket.socket, Any]:
        connection, client_address = super().get_request()
        if self.tls:
            # The handshake is left to the client's own thread, where a slow one holds up nobody else.
            connection = self.tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        return connection, client_address

    def verify_request(self, request: Any, client_address: Any) -> bool:
        if len(self._connections) < MAX_CONNECTIONS:
            self._connections.add(request)
            return True
        if not self.tls:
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
                # An SSLSocket's own method would take the encryption away under the thread that is using it.
                socket.socket.shutdown(connection, socket.SHUT_RDWR)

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
        self._reader = LimitedReader(self.connection)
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
            if isinstance(answer := self._answer(), File):
                self._send_file(answer)
            else:
                self._send(HTTPStatus.OK, "application/json", msgspec.json.encode(answer))
        except (HttpError, UnbraceError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
            self.close_connection = True
            status = error.status if isinstance(error, HttpError) else HTTPStatus.BAD_REQUEST
            self._send_refusal(status, str(error))

    do_POST = do_GET

    def _answer(self) -> object:
        path, _, query = self.path.partition("?")
        name = self.server.access.admit(self.headers, path, self.connection.getsockname()[0])
        if self.command == "GET" and (file := self.server.files.get(name)):
            return file
        route = self.server.routes.get(f"{self.command} {name}")
        if route is None:
            raise HttpError(HTTPStatus.NOT_FOUND, "There is no such page.")
        posted = self.command == "POST"
        content = msgspec.json.decode(self.rfile.read(body_length(self.headers))) if posted else dict(parse_qsl(query))
        try:
            return route(Request(content))
        except OSError as error:
            raise HttpError(
                HTTPStatus.INTERNAL_SERVER_ERROR, f"The hub could not do that: {error.strerror}."
            ) from error

    def _send_refusal(self, status: HTTPStatus, reason: str) -> None:
        """A page for someone who has opened a link, and one line for a script."""
        if "text/html" in self.headers.get("Accept", ""):
            page = (STATIC_FOLDER / "refused.html").read_text("utf-8").replace("@REASON@", html.escape(reason))
            body = page.encode(errors="replace")
            self._send_head(status, "text/html", len(body), {"Content-Security-Policy": _REFUSAL_POLICY})
            self.wfile.write(body)
        else:
            self._send(status, "text/plain", reason.encode(errors="replace"))

    def _send(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
        self._send_head(status, content_type, len(body), {})
        self.wfile.write(body)

    def _send_file(self, file: File) -> None:
        try:
            opened = file.path.open("rb")
        except OSError as error:
            raise HttpError(HTTPStatus.NOT_FOUND, "There is no such file.") from error
        headers = {"Content-Security-Policy": file.policy}
        if file.content_type is None:
            headers["Content-Disposition"] = f'attachment; filename="{quote(os.fsencode(file.path.name))}"'
        with opened:
            # A recording may be growing. The kernel copies it, which takes neither memory nor the interpreter.
            size = os.fstat(opened.fileno()).st_size
            self._send_head(HTTPStatus.OK, file.content_type or "application/octet-stream", size, headers)
            if size and self.connection.sendfile(opened, count=size) < size:
                self.close_connection = True

    def _send_head(self, status: HTTPStatus, content_type: str, size: int, own_headers: Mapping[str, str]) -> None:
        self.send_response(status)
        encoding = "; charset=utf-8" if content_type.startswith("text/") or content_type.endswith("json") else ""
        headers = {"Content-Type": content_type + encoding, "Content-Length": str(size), **_HEADERS, **own_headers}
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
