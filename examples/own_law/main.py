"""Compare a law of one's own with the package's two, and draw their errors in own_law.png."""

from pathlib import Path

import matplotlib.pyplot as plt

from leaderless_consensus import load_scenario, simulate

figure, axes = plt.subplots(figsize=(7, 3.2), constrained_layout=True)
for law in ("Slotine-Li", "gradient", "composite"):
    built_in = [f"defaults.control.adaptation={law}", "defaults.control.args=null"]
    overrides = [] if law == "Slotine-Li" else built_in
    results = simulate(load_scenario(Path(__file__).with_name("own_law.yaml"), overrides))
    axes.semilogy(results.t, results.series("left", "tracking_error"), lw=1, label=law)
    print(f"{law}: {results.summary['tracking_error']:.1e} rad")
axes.set(xlabel="time (s)", ylabel="‖q − q_d‖ of the left arm (rad)")
axes.legend()
figure.savefig("own_law.png")
