"""Telling the user where a page is."""

import ipaddress
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress

_EVERY_INTERFACE = "0.0.0.0"
# Linux's SIOCGIFADDR fills in a record of 40 bytes.
_GET_INTERFACE_ADDRESS, _RECORD_BYTES, _ADDRESS_IN_RECORD = 0x8915, 40, slice(20, 24)


def reachable_hosts(bound_host: str) -> list[str]:
    """What to type on a phone, the likeliest first, to reach a server that is bound to `bound_host`."""
    if bound_host != _EVERY_INTERFACE:
        return [bound_host]
    outward = [host for host in _interface_addresses() if not ipaddress.ip_address(host).is_loopback]
    return outward or [f"{socket.gethostname().removesuffix('.local')}.local"]


def announce(title: str, links: Sequence[str], *, with_code: bool) -> None:
    """Write the links to standard error, and the first as a QR code too."""
    print(f"{title}: {' or '.join(links)}", file=sys.stderr, flush=True)
    if with_code:
        import segno

        print("Anyone on this network who has the link can use the page. On a phone, scan:", file=sys.stderr)
        code = segno.make_qr(links[0], error="l")
        code.terminal(sys.stderr, border=2, compact=(sys.stderr.encoding or "").lower().startswith("utf"))
        sys.stderr.flush()


def _interface_addresses() -> Iterator[str]:
    """Wireless ones first. Asking each interface also works on a hub that is its own hotspot, with no route out."""
    if sys.platform == "linux":
        import fcntl

        names = sorted((name for _, name in socket.if_nameindex()), key=lambda name: not name.startswith("wl"))
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            for name in names:
                with suppress(OSError):
                    record = fcntl.ioctl(probe, _GET_INTERFACE_ADDRESS, name.encode().ljust(_RECORD_BYTES, b"\0"))
                    yield socket.inet_ntoa(record[_ADDRESS_IN_RECORD])
