"""Read a run into pandas, draw it into export_run.png, and save it for MATLAB as run.mat.

Give a results folder as the argument. Without one, this simulates a run first. It needs pandas.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from scipy.io import savemat

from leaderless_consensus import Results, load_scenario, simulate

if len(sys.argv) > 1:
    results = Results(sys.argv[1])
else:
    results = simulate(load_scenario("five_arms_composite"))
arms = list(results.scenario.agents)

# pandas: the trace is a plain table, with columns such as arm1/q/0.
trace = pd.read_csv(results.folder / "trace.csv", index_col="t")
errors = trace[[f"{arm}/tracking_error" for arm in arms]].set_axis(arms, axis="columns")
worst = errors.groupby(errors.index // 1).max()  # in each second
print(worst.iloc[::10].to_string(float_format="%.1e"))
worst.plot(logy=True, figsize=(6, 3), xlabel="time (s)", ylabel="largest tracking error (rad)")
plt.savefig("export_run.png", dpi=100, bbox_inches="tight")

# MATLAB: a struct for each arm. After `load run.mat`, try `plot(t, arm1.q)`.
fields = ["q", "qd", "tau", "eta", "S", "d_hat", "parameters"]
structs = {arm: {} for arm in arms}
for arm in arms:
    for field in fields:
        try:
            structs[arm][field] = results.series(arm, field)
        except KeyError as error:  # such as the parameters of an arm that takes positions
            print(error)
savemat("run.mat", {"t": results.t, **structs}, oned_as="column")
