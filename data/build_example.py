"""Write the example folder from the simulated fleet: python data/build_example.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import wflib

FOLDER = Path(__file__).parent / "example"
NAMES = ["Heath", "Marsh", "Ridge"]
SETTINGS = """\
version = 1
simulated = true # Take this line out for your own data.
timezone = "UTC"
market_timezone = "Europe/Copenhagen"
power_unit = "MW"
label = "end"
"""


def write(table: pd.DataFrame, name: str) -> None:
    table.to_csv(FOLDER / name, date_format="%Y-%m-%d %H:%M", lineterminator="\n", encoding="utf-8")


def main() -> None:
    fleet = wflib.simulate(farms=len(NAMES), days=90, seed=3)
    write(fleet.power.to_pandas().set_axis(NAMES, axis=1).round(2), "power.csv")
    sites = fleet.sites.set_axis(pd.Index(NAMES, name="site"))
    write(sites.rename(columns={"capacity": "capacity_mw"}), "sites.csv")
    write(fleet.prices.to_dataframe(), "prices.csv")

    issues, leads = fleet.weather.values.indexes["issue_time"], np.arange(0, 61, 3)
    rows = pd.MultiIndex.from_product([issues, leads, NAMES], names=["issue_time", "lead", "site"])
    known = fleet.known_at(issues)
    values = {name: known.weather(name, leads).ravel() for name in ("u100", "v100", "temperature")}
    weather = pd.DataFrame(values, rows).round(1).reset_index()
    weather["time"] = weather["issue_time"] + pd.to_timedelta(weather.pop("lead"), unit="h")
    write(weather.set_index(["issue_time", "time", "site"]), "weather.csv")
    (FOLDER / "dataset.toml").write_text(SETTINGS, encoding="utf-8")


if __name__ == "__main__":
    main()
