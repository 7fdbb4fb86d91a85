"""The datasets that have a name. Each module in `sources` has its `FILES` and a `read`."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from wflib.data.dataset import Dataset
from wflib.data.download import fetch_files
from wflib.errors import unknown_name

NAMES = ("gefcom2014", "gefcom2012", "haute-borne", "mast", "ireland", "simulated")


def fetch(name: str) -> dict[str, Path]:
    """Verified copies of a set's files, downloaded if need be. An embedded set has none."""
    return fetch_files(name, _source(name).FILES)


def load_named(name: str) -> Dataset:
    """The catalogue's dataset of that name."""
    return _source(name).read(fetch(name))


def _source(name: str) -> ModuleType:
    if name not in NAMES:
        raise unknown_name("dataset", name, NAMES)
    return import_module(f"wflib.data.sources.{name.replace('-', '_')}")
