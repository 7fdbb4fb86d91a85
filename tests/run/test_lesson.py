import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from wflib.data.download import DataUnavailable
from wflib.resources import bundled
from wflib.run import Lesson


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr("wflib.run.lesson.display", lambda bundle, raw: bundles.append(bundle))
    monkeypatch.setattr(plt, "show", lambda: None)
    return bundles


@pytest.fixture
def lesson(tmp_path):
    with plt.rc_context():
        yield Lesson("study", profile="quick", results_path=str(tmp_path / "r.json"), seed=3)


def test_only_a_default_is_ever_swapped(lesson, shown, tmp_path, monkeypatch):
    monkeypatch.delenv("WFLIB_DATA", raising=False)
    monkeypatch.setenv("WFLIB_CACHE", str(tmp_path))
    with pytest.raises(DataUnavailable):
        lesson.load("gefcom2014", default="gefcom2014", fallback="haute-borne")
    assert lesson.load(None, default="gefcom2014", fallback="haute-borne").name == "haute-borne"
    assert "uses haute-borne in its place" in shown[0]["text/markdown"]


def test_simulated_data_is_labelled_everywhere_and_text_stays_text(lesson, shown, tmp_path):
    dataset = lesson.load(str(bundled("data", "example")), "", "")
    figure = plt.figure()
    lesson.show()
    lesson.table(pd.Series({"<b>x</b>": 1.0}), "A <caption>.")
    lesson.say("The best is {site}, at {score:.1f}.", site="$x_", score=1.25)
    lesson.record(table=pd.DataFrame({"a": [np.float32(0.5), np.nan]}, [1.0, 1.5]))
    lesson.save()

    assert [text.get_text() for text in figure.texts] == ["Simulated data."]
    assert "A &lt;caption&gt;. Simulated data." in shown[0]["text/html"]
    assert "<b>" not in shown[0]["text/html"]
    assert shown[1]["text/markdown"] == "The best is ` $x_ `, at 1.2."
    results = json.loads((tmp_path / "r.json").read_text(encoding="utf-8"))
    assert results["figures"] == {"table": {"a": {"1": 0.5, "1.5": None}}}
    assert results["dataset"]["checksum"] == dataset.checksum() and results["dataset"]["simulated"]
    assert (results["version"], results["parameters"]) == (1, {"profile": "quick", "seed": 3})
    assert results["versions"]["pandas"] == pd.__version__


def test_the_split_is_published_or_the_last_third_or_given(lesson):
    def days(*given):
        return [f"{time:%Y-%m-%d}" for time in lesson.split(*given)]

    lesson.load(str(bundled("data", "example")), "", "")
    assert days() == ["2021-03-02", "2021-04-01"]
    assert days("2021-02-01", "2021-02-10") == ["2021-02-01", "2021-02-10"]
    assert lesson.leads(None, [0.5, 1, 2.5]) == [1, 3]
