"""Users' files, in and out."""

from wflib.io.forecasts import read_forecast, write_forecast
from wflib.io.loading import load

__all__ = ["load", "read_forecast", "write_forecast"]
