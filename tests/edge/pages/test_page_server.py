import argparse
import gc
import socket
import subprocess
import sys
import time
import tracemalloc
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest

from tests.edge.pages.served import Worn, answer, ask, connect
from tests.edge.wear import ECHO
from unbrace_edge._body import Cue, Decision, Notice, Pose, Step
from unbrace_edge._errors import InputError
from unbrace_edge._pages import add_page_arguments, guards, live_page, server, serving
from unbrace_edge._pages.address import Address
from unbrace_edge._pages.live import LivePage


@pytest.fixture
def page():
    return LivePage(ECHO.description, controls=True)


@pytest.fixture
def link(page):
    with serving("live.html", page.routes, Address(port=0), "Page") as link:
        yield link


def parsed(*words):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_page_arguments(parser)
    return parser.parse_args(words)


def step_at(block):
    t_s = block / 10
    events = [Decision(t_s, "bend_down", 0.5), Cue(t_s, "ease"), Notice(t_s, "calibration_refused", f"try {block}")]
    return Step(t_s, Pose.missing(6), events)


def is_served(link):
    try:
        return ask(link)[0] == 200
    except OSError:
        return False


def eventually(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def test_nothing_is_served_or_imported_unless_asked_for():
    with live_page(parsed(), ECHO.description) as page:
        assert page is None
    code = "import sys, unbrace_edge._cli.replay; print({'http.server', 'segno'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_it_listens_on_loopback_and_steps_aside_from_a_taken_port(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with live_page(parsed("--page"), ECHO.description):
            shown = capsys.readouterr()
            link = shown.err.split()[-1]
            assert (shown.out, urlsplit(link).hostname, urlsplit(link).path) == ("", "127.0.0.1", "/")
            assert urlsplit(link).port != port
            assert ask(link)[0] == 200
            assert ask(link, "control", {"action": "mute"})[0] == 404, "a replay has no controls"
        refused = pytest.raises(InputError, match=f"127.0.0.1:{port}.*free port")
        with refused, live_page(parsed("--listen", str(port)), ECHO.description):
            pass


@pytest.mark.parametrize("text", ["host:port", ":70000", "http://hub", "::1"])
def test_a_malformed_address_is_refused(text):
    with pytest.raises(argparse.ArgumentError, match="not an IPv4 address or a port"):
        parsed("--listen", text)


def test_beyond_loopback_every_path_needs_a_fresh_token_which_the_code_holds(page, capsys):
    import segno

    with ExitStack() as stack:
        link, other = (
            stack.enter_context(serving("live.html", page.routes, Address("0.0.0.0", 0), "At")) for _ in "ab"
        )
        shown, token = capsys.readouterr().err, urlsplit(link).path.strip("/")
        segno.make_qr(link, error="l").terminal(sys.stdout, border=2, compact=True)
        assert link in shown and capsys.readouterr().out in shown
        assert len(token) >= 22 and token not in other
        for name in ("", "live.js", "state"):
            assert ask(link, name)[0] == 200
            for wrong in ("", token[:-1] + "/", urlsplit(other).path[1:], "%C3%A9/"):
                assert ask(link.replace(f"{token}/", wrong), name)[0] == 403
        assert ask(link.replace(f"{token}/", ""), "control", {"action": "mute"})[0] == 403
        assert ask(link, headers={"Host": "other.example"})[0] == 403


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1234", "Origin": "http://localhost:1234"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": ""}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(link, headers, status):
    assert ask(link, "state", headers=headers)[0] == status
    assert ask(link, "control", {"action": "mute"}, headers)[0] == status


@pytest.mark.parametrize(
    ("content", "headers", "status"),
    [
        (b'{"action": "mute"}', {"Content-Type": "text/plain"}, 415),
        (b"", {"Content-Length": str(guards.MAX_BODY_BYTES + 1)}, 413),
        (b"", {"Content-Length": "9" * 5000}, 413),
        (b"", {"Content-Length": "-1"}, 411),
        (b"{", {}, 400),
        (b'"\xff"', {}, 400),
        (b"[" * 8000, {}, 400),
        (b'{"action": "explode"}', {}, 400),
        (b'{"action": "sensitivity", "level": "extreme"}', {}, 400),
    ],
    ids=range(9),
)
def test_a_bad_request_is_refused_and_changes_nothing(content, headers, status, capsys):
    worn = Worn()
    with serving("live.html", worn.page.routes, Address(port=0), "Page") as link:
        assert ask(link, "control", content, headers)[0] == status
    worn.run(0.2)
    assert (worn.hub.muted, worn.hub.sensitivity) == (False, "normal")
    assert "Traceback" not in capsys.readouterr().err


@pytest.mark.parametrize("name", ["../server.py", "%2e%2e/server.py", "static/live.js", "label.html"])
def test_only_the_pages_own_files_are_served(link, name):
    assert ask(link, name)[0] == 404


def test_long_headers_end_the_connection(link):
    with pytest.raises(ConnectionError):
        ask(link, headers={f"Padding-{index}": "x" * 1000 for index in range(40)})
    assert is_served(link)


def test_clients_are_limited_and_a_place_is_free_once_one_leaves(link):
    with ExitStack() as stack:
        clients = [stack.enter_context(closing(connect(link))) for _ in range(guards.MAX_CONNECTIONS + 1)]
        for client in clients:
            client.connect()
        assert clients[-1].sock.recv(100).startswith(b"HTTP/1.1 503")
        clients[0].close()
        eventually(lambda: is_served(link))


def test_a_trickle_cannot_keep_its_place(link, monkeypatch):
    monkeypatch.setattr(guards, "REQUEST_TIME_S", 0.3)
    with closing(connect(link)) as client, pytest.raises(ConnectionError):
        client.connect()
        for _ in range(1200):
            client.sock.send(b"G")
            time.sleep(0.05)


def test_a_stuck_browser_neither_holds_up_the_hub_nor_grows_it(page, link):
    for block in range(1, 1000):
        page.show(step_at(block))
    with socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stuck.connect(("127.0.0.1", urlsplit(link).port))
        # It asks for 10 MB, which no buffer holds, and reads none of it.
        stuck.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 600)
        stuck.recv(1, socket.MSG_PEEK)
        tracemalloc.start()
        try:
            for block in range(1000, 37_000):
                page.show(step_at(block))
            gc.collect()
            grown_bytes = tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()
        assert grown_bytes < 500_000
        assert answer(link, "state")["t_s"] == 3699.9


def test_a_browser_is_sent_only_what_it_has_not_seen(page, link):
    for block in range(1, 6):
        page.show(step_at(block))
    first = answer(link, "state")
    later = answer(link, f"state?stream={first['stream']}&after_s=0.3")
    assert (len(first["decisions"]), first["about"]["model"]["name"]) == (5, "echo")
    assert ([row[0] for row in later["decisions"]], later["about"]) == ([0.4, 0.5], None)
    page.begin("next\udcff.bvh")
    page.show(step_at(1))
    again = answer(link, f"state?stream={first['stream']}&after_s=0.5")
    assert (again["source"], len(again["decisions"]), len(again["cues"])) == ("next?.bvh", 1, 1)


def test_controls_do_not_pile_up_while_the_hub_takes_none(link):
    statuses = [ask(link, "control", {"action": "mute"})[0] for _ in range(20)]
    assert statuses == [200] * 16 + [429] * 4
