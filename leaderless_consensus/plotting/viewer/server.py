"""Serve the page, by default to browsers on this machine only."""

import io
import socket
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from ipaddress import IPv4Address, IPv6Address

import viser

from leaderless_consensus.errors import ConsensusError

LOOPBACK = IPv4Address("127.0.0.1")


class _UnsharedServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Open no public tunnel. Any client can ask viser for one, even with its button hidden."""


@contextmanager
def page_server(
    port: int, host: IPv4Address | IPv6Address = LOOPBACK
) -> Iterator[viser.ViserServer]:
    """Listen on this port, or on a free one if it is taken."""
    if _why_not_free(host, port):
        port = 0
        if reason := _why_not_free(host, port):
            raise ConsensusError(f"--host: cannot listen on {host}: {reason}")
    with redirect_stdout(io.StringIO()):  # viser prints a banner, however quiet it is told to be
        server = _UnsharedServer(str(host), port, verbose=False)
    try:
        server.gui.configure_theme(show_logo=False, show_share_button=False)
        yield server
    finally:
        with redirect_stdout(io.StringIO()):
            server.stop()


def page_address(port: int, host: IPv4Address | IPv6Address = LOOPBACK) -> str:
    """Return what to open in a browser."""
    if host.is_unspecified:
        return f"http://{socket.gethostname()}:{port}"
    return f"http://[{host}]:{port}" if host.version == 6 else f"http://{host}:{port}"


def _why_not_free(host: IPv4Address | IPv6Address, port: int) -> str:
    try:
        with socket.socket(socket.AF_INET6 if host.version == 6 else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((str(host), port))
    except OSError as error:
        return error.strerror or str(error)
    return ""
