"""`view`: the arms in 3-D in a browser, from a scenario, a results folder or a running group."""

from __future__ import annotations

import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leaderless_consensus.cli.scenario_argument import load
from leaderless_consensus.errors import ConsensusError, import_extra
from leaderless_consensus.plotting.viewer.playback import Playback, expected, predicted, recorded
from leaderless_consensus.results.folder import SCENARIO, saved_scenario
from leaderless_consensus.results.results import MAX_TRACE_BYTES, Results
from leaderless_consensus.ros.transport.available import require_ros
from leaderless_consensus.scenario.announcement import announced_scenario
from leaderless_consensus.scenario.scenario import Scenario

if TYPE_CHECKING:
    from leaderless_consensus.plotting.viewer.scene_layout import SceneLayout


def execute(arguments: Namespace) -> None:
    """Print the page's address, and serve it until Ctrl-C."""
    if not 0 <= arguments.port <= 65535:
        raise ConsensusError(f"--port: {arguments.port} is not between 0 and 65535")
    try:
        arguments.host = ip_address(arguments.host.replace("localhost", "127.0.0.1"))
    except ValueError:
        problem = f"'{arguments.host}' is not an IP address, such as 0.0.0.0 for every network"
        raise ConsensusError(f"--host: {problem}") from None
    if arguments.source is None and not arguments.live:
        raise ConsensusError("name a scenario or a results folder, or use --live")
    if arguments.live:
        require_ros()
    for module in ("viser", "trimesh"):
        import_extra(module, "view", "`view`")
    (_watch if arguments.live else _play)(arguments)


def _play(arguments: Namespace) -> None:
    from leaderless_consensus.plotting.viewer.player import Player

    if folder := _results_folder(arguments):
        layout = _layout(recorded(Results(folder, max_bytes=MAX_TRACE_BYTES)))
    else:
        layout = _layout(predicted(load(arguments.source, arguments)))
    with _page(arguments) as server:
        Player(server, layout).run()


def _watch(arguments: Namespace) -> None:
    """Show the source's group, or else each one that announces itself."""
    from leaderless_consensus.plotting.viewer.live_group import LiveGroup
    from leaderless_consensus.plotting.viewer.live_view import FRAME_RATE, LiveView
    from leaderless_consensus.ros.nodes.group.live_view_listener import listen

    def show(scenario: Scenario) -> None:
        group, layout = LiveGroup(scenario), _layout(expected(scenario))
        listener.follow(group)
        view.open(group, layout)

    given, last = _live_scenario(arguments), None
    with listen(arguments.namespace) as listener, _page(arguments) as server:
        view = LiveView(server, listener.scenario_topic)
        if given:
            show(given)
        while True:
            if not given and (text := listener.announcement()) not in (None, last):
                try:
                    show(announced_scenario(last := str(text), arguments.namespace))
                except Exception as error:  # anyone may publish anything there
                    problem = f"cannot show the scenario on {listener.scenario_topic}"
                    print(f"warning: {problem}: {error}", file=sys.stderr)
            listener.poll(now := time.monotonic())
            view.update(now)
            time.sleep(1 / FRAME_RATE)


def _live_scenario(arguments: Namespace) -> Scenario | None:
    if arguments.source is None:
        if arguments.overrides:
            raise ConsensusError("--set needs a scenario to change")
        return None
    if folder := _results_folder(arguments):
        return replace(saved_scenario(folder), namespace=arguments.namespace)
    return load(arguments.source, arguments)


def _results_folder(arguments: Namespace) -> Path | None:
    if not ((folder := Path(arguments.source).expanduser()) / SCENARIO).is_file():
        return None
    if arguments.overrides:
        raise ConsensusError(f"--set cannot change a finished run; view {folder / SCENARIO}")
    return folder


def _layout(playback: Playback) -> SceneLayout:
    from leaderless_consensus.plotting.viewer.scene_layout import SceneLayout

    layout = SceneLayout(playback)
    for notice in layout.notices:
        print(notice, flush=True)
    return layout


@contextmanager
def _page(arguments: Namespace) -> Iterator[Any]:
    """Give a server whose address has been printed. Ctrl-C ends the block quietly."""
    from leaderless_consensus.plotting.viewer.server import page_address, page_server

    if not arguments.host.is_loopback:
        print(
            "warning: the page has no password and no encryption. Anyone who can reach "
            f"{arguments.host} can see the arms and their meshes.",
            file=sys.stderr,
        )
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's background job ignores the first
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), page_server(arguments.port, arguments.host) as server:
        if arguments.port not in (0, port := server.get_port()):
            print(f"Port {arguments.port} is not free.")
        address = page_address(port, arguments.host)
        print(f"Open {address} in a browser. Ctrl-C ends it.", flush=True)
        yield server
