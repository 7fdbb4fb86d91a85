"""Coverage of the 80% and 90% intervals on real farms and regions, at leads 1-48 h.

    python benchmarks/interval_coverage.py validation|test [gefcom2014|gefcom2012 [MODEL ...]]

Settings are chosen on `validation`, which ends before the test period begins. The status is 1 if
a conformal model misses a promise by more than 2 points, at any farm or for the region.
"""

import sys
import time
from dataclasses import replace

import pandas as pd

import wflib
from wflib import make_model

PERIODS = {
    "validation": {
        "gefcom2014": ("2012-08-01", "2012-12-29"),
        "gefcom2012": ("2010-01-01", "2010-06-28"),
    },
    "test": {
        "gefcom2014": ("2013-01-01", "2014-01-01"),
        "gefcom2012": ("2010-07-01", "2011-01-01"),
    },
}
# Every hour of the day in turn, or the times at which the weather is issued.
EVERY = {"gefcom2014": "23h", "gefcom2012": "12h"}
ALLOWED = 2.0
FOREST, BOOSTED = make_model("quantile-forest"), make_model("quantile-boosted", effort=0.25)
CONFORMAL = {
    "persistence": make_model("persistence"),
    "power-curve": make_model("power-curve"),
    "rpc": make_model("rpc"),
    "boosted": make_model("boosted", effort=0.25),
    "conformal quantile-forest": make_model("conformal", base=FOREST),
    "conformal quantile-boosted": make_model("conformal", base=BOOSTED),
}
OTHERS = {
    "quantile-forest": FOREST,
    "quantile-boosted": BOOSTED,
    "scenarios of rpc": make_model("scenarios", base="rpc"),
}


def measure(name: str, dataset: wflib.Dataset, period: tuple[str, str]) -> dict[str, float]:
    forecast = wflib.backtest(
        (CONFORMAL | OTHERS)[name],
        dataset,
        train_until=period[0],
        test_until=period[1],
        every=EVERY[dataset.name],
        leads="1-48",
        quantiles=19,
    )
    if forecast.members is not None:
        forecast = replace(forecast, quantiles=None)
    checked, row = wflib.verify(forecast, dataset), {}
    for size in (80, 90):
        held = checked.by_site(f"coverage {size}").iloc[:, 0]
        farms = held.drop("total")
        row |= {f"{size} least": farms.min(), f"{size} most": farms.max()}
        row[f"{size} region"] = held["total"]
    row["worst miss"] = max(abs(value - int(key[:2])) for key, value in row.items())
    return row | {"pinball": checked.overall().item()}


if __name__ == "__main__":
    stage, *chosen = sys.argv[1:] or ["validation"]
    missed = False
    for data in chosen[:1] or EVERY:
        dataset, rows = wflib.load(data), {}
        for name in chosen[1:] or CONFORMAL | OTHERS:
            start = time.process_time()
            rows[name] = measure(name, dataset, PERIODS[stage][data])
            rows[name]["seconds"] = time.process_time() - start
            missed |= name in CONFORMAL and not rows[name]["worst miss"] <= ALLOWED
        print(f"{data}, {stage}. {dataset.provenance.caveat}")
        print(pd.DataFrame(rows).T.round(2).to_string(), flush=True)
    sys.exit(int(missed))
