"""Run notebooks into a folder: every check first, then the work."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat

from wflib.errors import InputError, unknown_name
from wflib.io import load
from wflib.io.atomic import write_text
from wflib.run.index import write_index
from wflib.run.lesson import PROFILES
from wflib.run.notebooks import chapters, execute, find_notebook, read_notebook
from wflib.run.parameters import check_names, check_value, declared_parameters
from wflib.run.results import read_results, write_results


@dataclass(frozen=True)
class Run:
    """A notebook, the parameters that it takes, and the folder for its results."""

    source: Path
    parameters: dict[str, Any]
    folder: Path

    @property
    def notebook_path(self) -> Path:
        return self.folder / f"{self.source.stem}.ipynb"

    @property
    def results_path(self) -> Path:
        return self.folder / f"{self.source.stem}.json"


def plan_runs(names: Sequence[str], parameters: Mapping[str, Any], folder: Path) -> list[Run]:
    """A run for each notebook, or for every chapter if none is named.

    Each parameter goes to the notebooks that declare it, and one of them must.
    """
    sources = list(dict.fromkeys(map(find_notebook, names))) or list(chapters().values())
    declared = {source: declared_parameters(read_notebook(source)) for source in sources}
    if "results_path" in parameters:
        raise InputError("results_path follows from the output folder. Set that with --out.")
    check_names(parameters, (name for own in declared.values() for name in own))
    if parameters.get("profile", PROFILES[0]) not in PROFILES:
        raise unknown_name("profile", str(parameters["profile"]), PROFILES)
    runs: list[Run] = []
    for source, own in declared.items():
        run = Run(source, {key: parameters[key] for key in parameters if key in own}, folder)
        for name, value in run.parameters.items():
            check_value(name, value, own[name])
        if run.notebook_path.resolve() == source.resolve():
            raise InputError(f"The run would overwrite {source}. Choose another folder with --out.")
        if any(run.notebook_path == other.notebook_path for other in runs):
            raise InputError(f"Two notebooks are named {source.name}. Run them into two folders.")
        if run.results_path.exists() and read_results(run.results_path) is None:
            raise InputError(f"{run.results_path} is not a run's, and would be lost. Change --out.")
        runs.append(run)
    if parameters.get("data") is not None:
        load(parameters["data"])
    write_index(folder)
    return runs


def carry_out(run: Run, show_progress: bool = False) -> dict[str, Any]:
    """Execute a run, write its notebook, its JSON and the index, and return the JSON.

    A failure leaves the partial notebook, and moves an earlier complete run to `previous`.
    """
    notebook = read_notebook(run.source)
    with TemporaryDirectory() as scratch:
        reported = Path(scratch, "results.json")
        parameters = dict(run.parameters)
        if "results_path" in declared_parameters(notebook):
            parameters["results_path"] = str(reported)
        executed, failure = execute(notebook, parameters, show_progress)
        results = read_results(reported) or {"parameters": run.parameters}
    _point_at(executed, reported, run.results_path)
    results |= {"notebook": run.source.stem, "status": "failed" if failure else "complete"}
    if failure:
        results["failure"] = asdict(failure)
        _set_aside(run)
    write_text(run.notebook_path, nbformat.writes(executed) + "\n")
    write_results(run.results_path, results)
    write_index(run.folder)
    return results


def _point_at(executed: nbformat.NotebookNode, scratch: Path, final: Path) -> None:
    """The kernel wrote to a scratch file; opened again, the copy should write beside itself."""
    if executed.metadata.papermill.parameters.get("results_path") != str(scratch):
        return
    executed.metadata.papermill.parameters["results_path"] = final.name
    for cell in executed.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            before = cell.source.rpartition("\nresults_path = ")[0]
            cell.source = f"{before}\nresults_path = {final.name!r}\n"


def _set_aside(run: Run) -> None:
    earlier = read_results(run.results_path)
    if earlier and earlier["status"] == "complete":
        (run.folder / "previous").mkdir(exist_ok=True)
        for path in (run.notebook_path, run.results_path):
            if path.exists():
                path.replace(run.folder / "previous" / path.name)
