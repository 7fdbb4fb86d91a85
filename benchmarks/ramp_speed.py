"""Ramp detection against the series' length and the window, beside a search of every window.

The peer is algorithm 1 of Martínez-Arellano (2015) in numpy. It only marks where windows qualify,
and makes no table of ramps, so it does less work.
"""

import time

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from wflib.ramps import BinaryRule, detect_ramps

STEP = pd.Timedelta(minutes=10)


def farm(length):
    wind = lfilter([0.2], [1, -0.99], np.random.default_rng(0).standard_normal(length))
    return pd.Series(1 / (1 + np.exp(-wind)), pd.date_range("2000", periods=length, freq=STEP))


def every_window(power, steps):
    marks = np.zeros(len(power), dtype=bool)
    for span in range(1, steps + 1):
        marks[:-span] |= abs(power[span:] - power[:-span]) >= 0.3
    return marks


def seconds(function, *arguments):
    """The least CPU time of three calls."""
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def row(length, hours):
    power, rule = farm(length), BinaryRule(0.3, hours)
    ours = seconds(detect_ramps, power, 1, rule)
    peer = seconds(every_window, power.to_numpy(), pd.Timedelta(hours=hours) // STEP)
    return {
        "values": length,
        "window (h)": hours,
        "ramps": len(detect_ramps(power, 1, rule)),
        "ms": 1e3 * ours,
        "ns a value": 1e9 * ours / length,
        "peer / ours": peer / ours,
    }


def main():
    detect_ramps(farm(100), 1)  # Compile, or load the compiled code.
    lengths = pd.DataFrame([row(62_500 * 4**k, 5) for k in range(4)])
    windows = pd.DataFrame([row(1_000_000, hours) for hours in (1, 24)])
    print(pd.concat([lengths, windows]).round(1).to_string(index=False))
    slope = np.polyfit(np.log(lengths["values"]), np.log(lengths["ms"]), 1)[0]
    print(f"Time grows as the length to the power {slope:.2f}.")


if __name__ == "__main__":
    main()
