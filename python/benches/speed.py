"""The Python figures in docs/reference/performance.md. It needs scipy, GNU time, and nothing else running.

python python/benches/speed.py [laws] [patterns] [windows]

`windows` also measures another build, if PVMC_BASELINE names the python of an environment that has it.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import spatial, stats

import pvmc


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def hexagons(points: int) -> np.ndarray:
    """The six-sided cells of a plain diagram, edge effects and all."""
    diagram = spatial.Voronoi(np.random.default_rng(1).random((points, 2)))
    return diagram.vertices[[region for region in diagram.regions if len(region) == 6 and -1 not in region]]


def laws() -> None:
    x = np.random.default_rng(1).gamma(3.5, 1 / 3.5, 1_000_000)
    fit = stats.gamma(3.5, scale=1 / 3.5)
    times = np.array([[seconds(lambda law=law: law.sf(x)) for law in (pvmc.area, fit)] for _ in range(7)])
    ours, theirs = 1e3 * np.median(times, axis=0)
    print(f"sf of a million values: {ours:.0f} ms ({1e3 * times[0, 0]:.0f} at first); the fit: {theirs:.0f}")

    count = len(hexagons(100_000))
    calls = (lambda: pvmc.sample(6, count), lambda: hexagons(100_000))
    ours, theirs = 1e6 / count * np.median([[seconds(call) for call in calls] for _ in range(7)], axis=0)
    weights = pvmc.sample(6, count).weights
    worth = weights.mean() ** 2 / (weights**2).mean()
    print(
        f"a six-sided cell: {ours:.2f} µs, against {theirs:.0f} from scipy: {theirs / ours:.0f} times as fast"
    )
    print(f"a weighted cell is worth {worth:.2f} of a plain one")


def patterns() -> None:
    rng, square = np.random.default_rng(1), ((0, 1), (0, 1))
    points = rng.random((1_000_000, 2))
    calls = (lambda: pvmc.pattern(points, square), lambda: spatial.Voronoi(points))
    ours, theirs = np.median([[seconds(call) for call in calls] for _ in range(3)], axis=0)
    print(
        f"a million points: {ours:.2f} s, against {theirs:.1f} for scipy: {theirs / ours:.0f} times as fast"
    )
    script = f"import numpy, pvmc; pvmc.pattern(numpy.random.rand(10**6, 2), {square})"
    peak = subprocess.run(["time", "-f", "%M", sys.executable, "-c", script], capture_output=True, check=True)
    print(f"the peak of a process that does only that: {int(peak.stderr) * 1024e-6:.0f} MB")

    turns = np.linspace(0, 2 * np.pi, 1001)[1:]
    wavy = 0.5 + (0.75 + 0.03 * np.cos(100 * turns))[:, None] * np.column_stack(
        [np.cos(turns), np.sin(turns)]
    )
    disc = 0.5 + np.sqrt(0.5 * points[:, :1]) * np.column_stack(
        [np.cos(2 * np.pi * points[:, 1]), np.sin(2 * np.pi * points[:, 1])]
    )
    clusters = 0.1 + 0.8 * rng.random((20, 2))[np.arange(10**6) % 20] + rng.normal(0, 1e-4, points.shape)
    cases = {
        "uniform": (points, square, False),
        "periodic": (points, square, True),
        "20 clusters of width 1e-4": (clusters, square, False),
        "a window of 1000 corners": (disc, wavy, False),
        "on one line": (points[:, [0, 0]], square, False),
    }
    print("µs a point at 10⁴, 10⁵ and 10⁶ points, and seconds for the default test of 2000:")
    for name, (given, *window) in cases.items():
        each = [
            1e6 / count * min(seconds(partial(pvmc.pattern, given[:count], *window)) for _ in range(3))
            for count in (10**4, 10**5, 10**6)
        ]
        print(f"{name}: {np.round(each, 2)}, {seconds(pvmc.pattern(given[:2000], *window).test):.2f}")


# One call on a million points, in a process of its own, so that the peak of memory is that call's.
ONE_CALL = """
import pathlib, re, sys, time
import numpy as np, pvmc

points = np.random.default_rng(1).random((10**6, 2))
window = ((0, 1), (0, 1))
if sys.argv[1] == "100 holes":
    # Each hole has 64 corners. The holes take 12% of the square, and their points are drawn again.
    turns = np.linspace(0, 2 * np.pi, 65)
    circle = 0.02 * np.column_stack([np.cos(turns), np.sin(turns)])
    holes = [(centre + 0.5) / 10 + circle[:-1] for centre in np.argwhere(np.ones((10, 10)))]
    window = {"type": "Polygon", "coordinates": [[(0, 0), (1, 0), (1, 1), (0, 1)], *holes]}
    rng = np.random.default_rng(2)
    while (in_a_hole := np.hypot(*(points % 0.1 - 0.05).T) < 0.02).any():
        points[in_a_hole] = rng.random((in_a_hole.sum(), 2))
wall = time.perf_counter()
processor = time.process_time()
found = pvmc.pattern(points, window)
if sys.argv[1] == "rectangle and neighbours":
    found.neighbours
print(time.perf_counter() - wall, time.process_time() - processor)
# The peak that getrusage gives starts from the parent's.
status = pathlib.Path("/proc/self/status").read_text()
print(int(re.search("VmHWM:(.*)kB", status)[1]) * 1024e-6)
"""


class Cost(NamedTuple):
    wall_seconds: float
    processor_seconds: float
    megabytes: float


def cost_of(python: str, case: str, cores: list[int]) -> Cost:
    """Run one call on these cores. It takes a thread for each, also in a build that has no `workers`."""
    command = ["taskset", "--cpu-list", ",".join(map(str, cores)), python, "-c", ONE_CALL, case]
    return Cost(*map(float, subprocess.run(command, capture_output=True, check=True).stdout.split()))


def windows() -> None:
    cases = {case: (sys.executable, case) for case in ("rectangle", "100 holes", "rectangle and neighbours")}
    if baseline := os.environ.get("PVMC_BASELINE"):
        cases["rectangle, by the baseline"] = (baseline, "rectangle")
    allowed = sorted(os.sched_getaffinity(0))
    for cores in (allowed[:1], allowed):
        # The cases take turns, so that a change in the machine's load hits all alike.
        rounds = [[cost_of(python, case, cores) for python, case in cases.values()] for _ in range(5)]
        print(f"a million points on {len(cores)} core(s), as the median of {len(rounds)} runs:")
        for name, (wall, processor, megabytes) in zip(cases, np.median(rounds, axis=0), strict=True):
            print(f"{name}: {wall:.2f} s, {processor:.2f} s of processor time, {megabytes:.0f} MB")


if __name__ == "__main__":
    for part in (laws, patterns, windows):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
