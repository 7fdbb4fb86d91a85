"""Options that several commands share."""

from typing import Annotated

from typer import Option

DATA_HELP = "A catalogue name, or a folder with a power.csv."
MODEL_HELP = "A registered name, module:Class, or a TOML file."

Data = Annotated[str, Option("--data", metavar="D", help=DATA_HELP)]
Parameters = Annotated[
    list[str] | None, Option("--parameter", "-p", metavar="NAME=VALUE", help="Set a parameter.")
]
Quantiles = Annotated[
    int | None, Option("--quantiles", metavar="N", help="Also give the quantiles k/(N+1).")
]
