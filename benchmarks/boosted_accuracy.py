"""`boosted` beside persistence and `varx` on both GEFCom sets, and its cost at large sizes.

    python benchmarks/boosted_accuracy.py validation    periods inside the training data
    python benchmarks/boosted_accuracy.py test          the published test periods
    python benchmarks/boosted_accuracy.py size          simulated fleets; no claim about accuracy

Make choices on `validation`. Seconds are processor time for a whole backtest: fit and forecasts.
"""

import argparse
import time
import tracemalloc

import pandas as pd

import wflib

PERIODS = {
    "validation": {
        "gefcom2012": ("2010-04-01", "2010-06-29"),
        "gefcom2014": ("2012-09-01", "2012-12-31"),
    },
    "test": {
        "gefcom2012": ("2010-07-01", "2011-01-01"),
        "gefcom2014": ("2013-01-01", "2014-01-01"),
    },
}


def compare(dataset, period, loss, efforts, **plan):
    """Scores of all the models on the same cases, and the seconds that each took."""
    models = {"persistence": "persistence", "varx": "varx"}
    for effort in efforts:
        models[f"boosted, effort {effort}"] = wflib.make_model("boosted", loss=loss, effort=effort)
    forecasts, seconds = {}, {}
    for name, model in models.items():
        started = time.process_time()
        forecasts[name] = wflib.backtest(
            model, dataset, train_until=period[0], test_until=period[1], **plan
        )
        seconds[name] = time.process_time() - started
    return wflib.score(forecasts, dataset), pd.Series(seconds)


def show(title, errors, seconds):
    table = errors.round(2).assign(seconds=seconds.round(1))
    print(f"\n{title}\n{table.to_string()}", flush=True)


def accuracy(periods):
    dataset, period = wflib.load("gefcom2012"), periods["gefcom2012"]
    scores, seconds = compare(dataset, period, "squared", [0.25, 1], leads="1-48", every="12h")
    errors = {"total": scores.overall("rmse", "total"), "farms": scores.overall("rmse")}
    show("gefcom2012: NRMSE (%), mean over leads 1-48", pd.DataFrame(errors), seconds)

    dataset, period = wflib.load("gefcom2014"), periods["gefcom2014"]
    for leads, efforts in {"1,3,6": [0.25, 1], "1-12": [1]}.items():
        scores, seconds = compare(dataset, period, "absolute", efforts, leads=leads)
        errors = scores.by_lead("mae").filter([1, 3, 6, 12], axis=0).T
        show(f"gefcom2014: NMAE (%), mean of the zones, fitted for leads {leads}", errors, seconds)


def size():
    cases = {
        "gefcom2014, 744 leads": (
            lambda: wflib.load("gefcom2014").until("2013-03-01"),
            "1-744",
            "7d",
        ),
        "12 farms, 10 min, 288 leads": (lambda: wflib.simulate(12, 210, "10min"), "10min-48", 24),
        "200 farms, 48 leads": (lambda: wflib.simulate(200, 210), "1-48", "24h"),
    }
    print("The last four weeks hold the origins. The peak counts Python's and numpy's memory.")
    for name, (make, leads, every) in cases.items():
        dataset = make()
        cut = dataset.end - pd.Timedelta(days=28)
        tracemalloc.start()
        started = time.process_time()
        wflib.backtest("boosted", dataset, leads=leads, every=every, train_until=cut)
        seconds, peak = time.process_time() - started, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{name}: {seconds:.0f} s, {peak / 1e6:.0f} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=[*PERIODS, "size"])
    part = parser.parse_args().part
    if part == "size":
        size()
    else:
        accuracy(PERIODS[part])
