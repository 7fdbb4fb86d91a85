"""The page that lists the runs in a folder. It needs no network and no script."""

from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from wflib.errors import InputError
from wflib.io.atomic import write_text
from wflib.run.notebooks import Failure
from wflib.run.results import read_results

_MARK = '<meta name="generator" content="wflib">'
_HEAD = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
{_MARK}
<title>wflib runs</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: auto; padding: 1rem; }}
section {{ border-top: 1px solid #ccc; overflow-x: auto; padding-bottom: 1rem; }}
table {{ border-collapse: collapse; font-size: 0.9rem; }}
th, td {{ padding: 0.15rem 0.8rem 0.15rem 0; text-align: left; vertical-align: top; }}
th {{ font-weight: 500; color: #555; }}
.warning {{ color: #882255; font-weight: 600; }}
</style>
<h1>wflib runs</h1>
<p>Open the notebooks with <code>jupyter lab</code>.</p>
"""


def write_index(folder: Path) -> None:
    """Write `index.html`, from the results that `folder` holds now."""
    page = folder / "index.html"
    if page.is_file() and _MARK.encode() not in page.read_bytes():
        raise InputError(f"{page} is not wflib's, and would be lost. Choose another --out.")
    sections = []
    for path in sorted(folder.glob("*.json")):
        with suppress(InputError):  # Other people's JSON may lie here too.
            if results := read_results(path):
                sections.append(_section(path, results))
    write_text(page, _HEAD + "\n".join(sections) + "\n</html>\n")


def _section(path: Path, results: dict[str, Any]) -> str:
    dataset = results.get("dataset", {})
    warnings = [dataset.get("caveat"), *results.get("notices", [])]
    warnings += [
        f"Skipped: {part}, because {why}." for part, why in results.get("skipped", {}).items()
    ]
    if "failure" in results:
        warnings.insert(0, f"Failed in {Failure(**results['failure'])}")
    given = {key: value for key, value in results["parameters"].items() if value is not None}
    about = {"status": results["status"]} | given | {"data": dataset.get("name", given.get("data"))}
    return "\n".join(
        [
            f"<section><h2>{escape(path.stem)}</h2>",
            f'<p><a href="{quote(path.stem)}.ipynb">notebook</a> · '
            f'<a href="{quote(path.name)}">JSON</a></p>',
            *(f'<p class="warning">{escape(text)}</p>' for text in warnings if text),
            _html(about),
            f"<details><summary>Figures</summary>{_html(results.get('figures', {}))}</details>",
            "</section>",
        ]
    )


def _html(value: Any) -> str:
    if isinstance(value, dict):
        rows = (
            f"<tr><th>{escape(key)}</th><td>{_html(item)}</td></tr>" for key, item in value.items()
        )
        return f"<table>{''.join(rows)}</table>"
    if isinstance(value, list):
        return ", ".join(map(_html, value))
    return (
        "–" if value is None else f"{value:.4g}" if isinstance(value, float) else escape(str(value))
    )
