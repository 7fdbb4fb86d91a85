import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wflib import Forecast, ramps
from wflib.plot import ramps as draw

POWER = pd.Series(
    [0, 0, 5, 5, 5, 5, 5, 5, 1, 1, 1, 1, 1, 1.0], pd.date_range("2020-01-01", periods=14, freq="h")
)


def test_only_the_ramps_in_view_are_shaded():
    found = ramps.detect_ramps(POWER, 10)
    assert len(draw.plot_ramps(POWER, 10, found).patches) == 2
    (patch,) = draw.plot_ramps(POWER[:5], 10, found).patches
    assert patch.get_width() == pytest.approx(1 / 24)


def test_a_colour_map_shows_one_direction():
    signals, rule = ramps.filtered_signals(POWER, 10), ramps.FuzzyRule()
    for direction, column in [("up", 1), ("down", 7)]:
        quickest = draw.plot_severity_map(signals, rule, direction).collections[0].get_array()[0]
        assert np.flatnonzero(~quickest.mask).tolist() == [column]
        assert quickest[column] > 0.95


def test_alerts_are_drawn_for_a_site_with_an_odd_name(dataset_of):
    dataset = dataset_of({"$x_": POWER}, capacity=10, simulated=True)
    forecast = Forecast.from_array(
        POWER.to_numpy()[None, 1:, None], POWER.index[:1], range(1, 14), ["$x_"]
    )
    ax = draw.plot_members(
        forecast, dataset, "2020-01-01", "$x_", ramps.ramp_alerts(forecast, dataset)
    )
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == ["100%", "100%"]
    assert "Simulated" in ax.figure.get_supxlabel()


def test_roc_and_reliability_of_known_odds():
    said = xr.DataArray(np.repeat([0.2, 0.8], 50), {"origin": np.arange(100)})
    came = said.copy(data=np.repeat([1.0, 0, 1, 0], [10, 40, 40, 10]))
    np.testing.assert_allclose(
        draw.plot_ramp_reliability({"odds": said}, came).lines[1].get_xydata(), [[20, 20], [80, 80]]
    )
    np.testing.assert_allclose(
        draw.plot_roc({"odds": said}, came).lines[1].get_xydata()[1:],
        [[100, 100], [20, 80], [0, 0]],
    )
