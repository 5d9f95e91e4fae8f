"""Simulate the paper's five arms, and draw its Figures 2 and 3 into paper_figures.png."""

import matplotlib.pyplot as plt

from leaderless_consensus import load_scenario, simulate

results = simulate(load_scenario("five_arms"))

figure, grid = plt.subplots(2, 2, sharex=True, figsize=(8, 4.6), constrained_layout=True)
(error, eta), (velocity_error, S) = grid
for number, arm in enumerate(results.scenario.agents):
    colour = f"C{number}"
    error.semilogy(results.t, results.series(arm, "tracking_error"), colour, lw=1, label=arm)
    velocity_error.semilogy(results.t, results.series(arm, "velocity_error"), colour, lw=1)
    eta.plot(results.t, results.series(arm, "eta"), colour, lw=1)
    S.plot(results.t, results.series(arm, "S").reshape(-1, 4), colour, lw=1)

error.set(title="Figure 2: tracking errors", ylabel=r"$\|e_i\|$ (rad)")
velocity_error.set(xlabel="time (s)", ylabel=r"$\|\dot e_i\|$ (rad/s)")
eta.set(title="Figure 3: observers", ylabel=r"entries of $\eta_i$")
S.set(xlabel="time (s)", ylabel=r"entries of $S_i$ (1/s)")
error.legend(ncol=3, fontsize="small", frameon=False)
figure.savefig("paper_figures.png", dpi=100)

print("The agreed S:", results.series("arm1", "S")[-1].round(2).tolist())
print(f"The arms end within {results.summary['position_error']:.0e} rad of each other.")
