import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

from wflib import characterise
from wflib.errors import InputError


def ar1(n, memory=0.9, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=n))


def test_moving_statistics_match_their_equations(labelled):
    values = np.column_stack([ar1(60), ar1(60, seed=1)])
    total = values.sum(axis=1)
    values[20, 0] = total[22] = np.nan
    power = labelled(values, "10min")
    mean = characterise.moving_mean(power.T, "70min")
    variance = characterise.moving_variance(power, "70min")
    correlation = characterise.moving_correlation(power, labelled(total, "10min"), "70min")
    assert mean.dims == ("site", "time")
    for t in range(3, 57):
        window, region = values[t - 3 : t + 4, 0], total[t - 3 : t + 4]
        kept, both = window[np.isfinite(window)], np.isfinite(window + region)
        about_global_mean = ((kept - np.nanmean(values[:, 0])) ** 2).sum() / (len(kept) - 1)
        assert mean.values[0, t] == pytest.approx(kept.mean())
        assert variance.values[t, 0] == pytest.approx(about_global_mean)
        assert correlation.values[t, 0] == pytest.approx(
            np.corrcoef(window[both], region[both])[0, 1]
        )
    assert np.isnan(variance.values[[0, 2, -3, -1]]).all()


def test_an_outage_has_no_moving_correlation(labelled):
    total = ar1(300)
    farm = np.where((np.arange(300) >= 100) & (np.arange(300) < 200), 0.1, total)
    moving = characterise.moving_correlation(labelled(farm), labelled(total), "24h").values
    assert np.isnan(moving[112:188]).all()
    np.testing.assert_allclose(moving[212:288], 1)


def test_a_window_that_is_mostly_gaps_gives_nothing(labelled):
    values = np.where(np.arange(100) % 5 == 0, 1.0, np.nan)
    assert characterise.moving_mean(labelled(values), "24h").isnull().all()


def test_correlogram_matches_statsmodels(labelled):
    values = ar1(2000)
    table = characterise.correlogram(labelled(values, "30min"), "24h")
    np.testing.assert_allclose(table["autocorrelation"], acf(values, nlags=48), atol=1e-12)
    np.testing.assert_allclose(table["band"], 1.96 / np.sqrt(2000), rtol=1e-4)
    assert table.index[[1, -1]].tolist() == [0.5, 24]


def test_gaps_do_not_shrink_the_correlogram(labelled):
    values = np.where(np.arange(100_000) % 84 < 36, ar1(100_000), np.nan)
    table = characterise.correlogram(labelled(values), "40h")
    pairwise = [pd.Series(values).autocorr(lag) for lag in range(13)]
    np.testing.assert_allclose(table["autocorrelation"].iloc[:13], pairwise, atol=0.01)
    assert table.loc[36:].isna().all(axis=None)  # No two values are this far apart.


def test_the_band_holds_95_percent_of_gappy_white_noise(labelled):
    rng = np.random.default_rng(0)
    values = np.where(rng.random(20_000) < 0.5, rng.normal(size=20_000), np.nan)
    table = characterise.correlogram(labelled(values), "2000h").iloc[1:]
    assert (table["autocorrelation"].abs() < table["band"]).mean() == pytest.approx(0.95, abs=0.015)


def test_a_constant_series_has_no_correlogram(labelled):
    assert characterise.correlogram(labelled(np.full(50, 0.1)))["autocorrelation"].isna().all()


def test_cycles_find_what_was_planted(labelled):
    wave = np.cos(2 * np.pi * (np.arange(960) / 4 - 14.25) / 24)
    assert characterise.daily_cycle(labelled(wave, "15min"))["mean"].idxmax() == 14.25
    days = labelled(np.zeros(366), "D")
    days.loc["2020-02-02":"2020-03-01"] = 1  # February, labelled by the ends of its days
    months = characterise.seasonal_cycle(days)["mean"]
    assert months.tolist() == [0, 1] + [0] * 10


@pytest.mark.parametrize("step", ["15min", "1h", "1D"])
def test_a_scrap_of_a_month_is_no_season(labelled, step):
    series = labelled(np.ones(pd.Timedelta("70D") // pd.Timedelta(step) + 1), step)
    # One step of December, all of January and February, and ten days of March
    assert characterise.seasonal_cycle(series).dropna().index.tolist() == [1, 2, 3]
    series[-1] = np.nan
    assert characterise.seasonal_cycle(series).dropna().index.tolist() == [1, 2]


def test_mistakes_are_named(labelled):
    with pytest.raises(InputError, match="Keep gaps as NaN"):
        characterise.correlogram(labelled(ar1(9)).drop_isel(time=4))
    with pytest.raises(InputError, match="choose a farm"):
        characterise.daily_cycle(labelled(np.zeros((9, 2))))
    with pytest.raises(InputError, match="under two steps"):
        characterise.moving_mean(labelled(ar1(9), "D"), "6h")
