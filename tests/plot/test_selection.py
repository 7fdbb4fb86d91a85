import numpy as np
import pandas as pd
import pytest

from wflib.plot import selection as plots
from wflib.selection import SubsetScorer, search_subsets


@pytest.fixture(scope="module")
def search():
    """Column 2 is the best alone, but 0 and 1 are the best pair."""
    X = np.random.default_rng(0).normal(size=(200, 4))
    y = X[:, 0] + X[:, 1]
    X[:, 2] = y + 0.5 * X[:, 2]
    return search_subsets(SubsetScorer(X, y + 0.1 * X[:, 3]))


def lines(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_error_by_size_draws_the_summaries_and_the_reference(search):
    drawn = lines(plots.plot_error_by_size(search, "RMSE"))
    for name, column in {"best": "rmse", "mean": "mean", "worst": "worst"}.items():
        np.testing.assert_array_equal(drawn[name], search.by_size[column])
    assert drawn["all farms"][0] == search.by_size.loc[4, "rmse"]


def test_error_against_sums_the_values_of_each_subset(search):
    cloud, best = plots.plot_error_against(search, 2, [1, 2, 4, 8], "capacity", "RMSE").collections
    assert sorted(cloud.get_offsets()[:, 0]) == [3, 5, 6, 9, 10, 12]
    assert best.get_offsets()[0, 0] == 3


def test_stability_shows_the_decoy_being_dropped(search):
    assert list(lines(plots.plot_stability({"a": search}))["a"]) == [0, 100, 100]


def test_picks_put_the_favourite_first_and_keep_names_as_text():
    ax = plots.plot_picks(pd.DataFrame({"NA": [0.2, 1], "$x_$": [0.8, 1]}, index=[1, 2]))
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_yticklabels()] == [r"\$x_\$", "NA"]
    assert ax.collections[0].get_array().tolist() == [[80, 100], [20, 100]]


def test_against_all_marks_which_sizes_are_enough():
    table = pd.DataFrame({"loss": [9, 1, 0], "enough": [False, True, True]}, index=[1, 2, 3])
    drawn = lines(plots.plot_against_all(table.assign(low=table.loss - 1, high=table.loss + 1)))
    assert list(drawn["significantly worse"]) == [9]
    assert list(drawn["not significantly worse"]) == [1, 0]
