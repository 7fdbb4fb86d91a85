"""One way in for every dataset."""

import os
from pathlib import Path

from wflib.data import Dataset
from wflib.data.catalogue import NAMES, load_named
from wflib.errors import InputError, unknown_name
from wflib.io.folder import read_folder


def load(data: str | os.PathLike[str]) -> Dataset:
    """The dataset with this name in the catalogue, or in this folder.

    A name wins over a folder of the same name: write `./name` for the folder.
    """
    if isinstance(data, str) and data in NAMES:
        return load_named(data)
    path = Path(data).expanduser()
    if path.is_file():
        raise InputError(f"{path} is a file. Give the folder that holds power.csv.")
    if not path.is_dir():
        raise InputError(
            f"{unknown_name('dataset', str(data), NAMES)} Or give a folder that exists."
        )
    return read_folder(path)
