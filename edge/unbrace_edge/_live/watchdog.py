"""Telling systemd that the hub is alive."""

import contextlib
import os
import socket


def tell_systemd(state: str) -> None:
    """Send a state such as READY=1. Outside a service this does nothing."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.sendto(state.encode(), socket.MSG_DONTWAIT, f"\0{address[1:]}" if address[0] == "@" else address)
