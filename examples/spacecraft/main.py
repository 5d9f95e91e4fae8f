"""Simulate the spacecraft, and draw their attitudes in spacecraft.png."""

from pathlib import Path

import matplotlib.pyplot as plt

from leaderless_consensus import load_scenario, simulate

results = simulate(load_scenario(Path(__file__).with_name("spacecraft.yaml")))

figure, panels = plt.subplots(2, 2, figsize=(9, 4), sharex=True, constrained_layout=True)
*attitudes, apart = panels.flat
for name in results.scenario.agents:
    for i, axes in enumerate(attitudes):
        axes.plot(results.t, results.series(name, "q")[:, i], lw=1, label=name)
        axes.set_ylabel(f"σ{i + 1}")
apart.semilogy(results.t, results.errors["position_error"], color="black", lw=1)
apart.set(xlabel="time (s)", ylabel="largest distance")
attitudes[2].set_xlabel("time (s)")
attitudes[2].legend()
figure.savefig("spacecraft.png")

print(f"Largest distance in the last 5 s: {results.summary['position_error']:.1e}")
