"""Simulate the vessels, and draw their tracks and their errors in vessels.png."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from leaderless_consensus import load_scenario, simulate

results = simulate(load_scenario(Path(__file__).with_name("vessels.yaml")))

figure, (sea, errors) = plt.subplots(1, 2, figsize=(9, 3.2), constrained_layout=True)
hull = np.array([0.9, 0.3 + 0.3j, -0.7 + 0.3j, -0.7 - 0.3j, 0.3 - 0.3j])
for name in results.scenario.agents:
    q = results.series(name, "q")
    (track,) = sea.plot(q[:, 0], q[:, 1], lw=1, label=name)
    for x, y, heading in q[::100]:
        outline = x + 1j * y + hull * np.exp(1j * heading)
        sea.fill(outline.real, outline.imag, color=track.get_color())
    errors.semilogy(results.t[1:], results.series(name, "tracking_error")[1:], lw=1, label=name)
sea.set(xlabel="x (m)", ylabel="y (m)", aspect=1, title="Every 10 s")
errors.set(xlabel="time (s)", ylabel="‖q − q_d‖ (m and rad)", title="Distance from the formation")
errors.legend()
figure.savefig("vessels.png")

print(f"Largest error in the last 5 s: {results.summary['tracking_error']:.1e}")
