"""Simulate two scenarios, and render them in the viewer as tool_circle.gif and tray.png.

It needs the extras `arms` and `view`, and chromium on the PATH.
"""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import viser
from PIL import Image

from leaderless_consensus import check, load_scenario, simulate
from leaderless_consensus.plotting.viewer.playback import recorded
from leaderless_consensus.plotting.viewer.scene import BACKGROUND, Scene
from leaderless_consensus.plotting.viewer.scene_layout import FOV, SceneLayout
from leaderless_consensus.plotting.viewer.server import page_address, page_server
from leaderless_consensus.scenario.scenario import Scenario

FOLDER = Path(__file__).parent
FRAMES, START = 57, 15.0
CROP = 85, 5, 520, 300


def film(
    server: viser.ViserServer, layout: SceneLayout, times: list[float], trail: float, width: int
) -> list[Image.Image]:
    scene, height = Scene(server, layout, trail), width * 15 // 28
    server.scene.configure_default_lights(cast_shadow=False)
    for arm in layout.arms:
        server.scene.remove_by_name(f"/arms/{arm.name}/name")
    deadline = time.monotonic() + 120
    while not (clients := server.get_clients()):
        if time.monotonic() > deadline:
            raise SystemExit("chromium did not connect")
        time.sleep(0.2)
    client, frames = next(iter(clients.values())), []
    position, aim = layout.camera(width / height)
    client.camera.position, client.camera.look_at = position, aim
    view = {"wxyz": client.camera.wxyz, "position": position, "fov": FOV}
    client.camera.look_at = 2 * position - aim  # so that the window itself has nothing to draw
    for t in times[:1] * 2 + times:  # the first two let the meshes load
        scene.show(t)
        pixels = client.get_render(2 * height, 2 * width, **view, transport_format="png")
        frame = Image.new("RGBA", (2 * width, 2 * height), BACKGROUND)
        frame.alpha_composite(Image.fromarray(pixels))
        frames.append(frame.convert("RGB").reduce(2))
        print(f"t = {t:.1f} s", flush=True)
    return frames[2:]


@contextlib.contextmanager
def viewer(scenario: Scenario) -> Iterator[tuple[viser.ViserServer, SceneLayout]]:
    """Simulate a scenario, and give a server that a browser looks at, with the run's layout."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        page_server(0) as server,
    ):
        layout = SceneLayout(recorded(simulate(scenario, f"{folder}/run")))
        flags = "headless enable-unsafe-swiftshader window-size=200,300 no-first-run disable-sync"
        flags += " disable-background-networking disable-component-update remote-debugging-port=0"
        flags += " no-sandbox" * (os.geteuid() == 0)
        words = [f"--{flag}" for flag in (*flags.split(), f"user-data-dir={folder}/browser")]
        words += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
        address = page_address(server.get_port())
        with subprocess.Popen(["chromium", *words, address], stderr=subprocess.DEVNULL) as browser:
            try:
                yield server, layout
            finally:
                browser.terminate()


def render_tool_circle() -> None:
    scenario = load_scenario("tool_circle", [f"duration={START + 6}"])
    period = 2 * np.pi / check(scenario)["frequencies"][0]
    times = (START + period * np.arange(FRAMES) / FRAMES).tolist()
    with viewer(scenario) as (server, layout):
        frames = [frame.crop(CROP) for frame in film(server, layout, times, 0.7 * period, 560)]
    palette = frames[0].quantize(96, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    each = round(1000 * period / FRAMES, -1)
    first.save(FOLDER / "tool_circle.gif", save_all=True, append_images=rest, duration=each, loop=0)


def render_tray() -> None:
    with viewer(load_scenario("tray", ["duration=22.5"])) as (server, layout):
        panda, ur5 = (arm.tool_path[-1] for arm in layout.arms)
        middle, size = (panda + ur5) / 2 - (0, 0, 0.008), (0.44, 0.1, 0.008)
        server.scene.add_box("/tray", (190, 150, 100), size, position=middle, cast_shadow=False)
        (frame,) = film(server, layout, [layout.t[-1]], 15.0, 840)
    frame.save(FOLDER / "tray.png", optimize=True)


if __name__ == "__main__":
    render_tool_circle()
    render_tray()
