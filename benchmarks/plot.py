"""Draws instances proved against time for `peers.py`. It runs in the peers' environment, which has Matplotlib."""

import json
import sys

from matplotlib.figure import Figure

if __name__ == "__main__":
    path, limit, total, curves = json.load(sys.stdin)
    figure = Figure(figsize=(7, 3.8), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name, times in curves.items():
        counts = [*range(len(times) + 1), len(times)]
        axes.step([1e-5, *times, max([limit, *times])], counts, where="post", label=f"{name} ({len(times)})")
    axes.set(xscale="log", xlabel="Seconds an instance", ylabel=f"Instances proved, of {total}", ylim=(0, total * 1.03))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", fontsize="small")
    figure.savefig(path)
