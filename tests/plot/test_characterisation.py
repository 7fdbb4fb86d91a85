import numpy as np
import pandas as pd
import pytest

from wflib import characterise
from wflib.errors import InputError
from wflib.plot import characterisation as figures


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_ydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_distribution_is_in_percent_of_capacity_and_of_time(dataset_of):
    dataset = dataset_of({"a": [0, 10, 0, 10], "b": [10, 0, 10, 0]}, capacity=10)
    farms, total = (patch.get_data() for patch in figures.plot_distribution(dataset).patches)
    assert farms.values[[0, -1]].tolist() == [50, 50]
    assert total.edges[total.values.argmax()] == 50
    assert total.values.max() == 100


def test_without_capacities_the_distributions_still_compare(dataset_of):
    ax = figures.plot_distribution(dataset_of({"small": [0, 1, 1, 1], "large": [0, 50, 50, 50]}))
    farms, total = (patch.get_data().values for patch in ax.patches)
    assert farms[[0, -1]].tolist() == total[[0, -1]].tolist() == [25, 75]
    assert ax.get_xlabel() == "power (% of its highest)"


@pytest.mark.parametrize(("km", "written"), [(1234.5, "1,230"), (692.3, "692"), (2.345, "2.35")])
def test_a_length_is_written_plainly(km, written):
    pairs = pd.DataFrame({"distance_km": [1, 2], "correlation": [0.9, 0.8]})
    ax = figures.plot_distance_decay(pairs, {"fit": characterise.DistanceDecay(km, 1, 0)})
    assert legend(ax)[-1].endswith(f"/ {written} km)")


def test_figures_of_simulated_data_say_so(fleet):
    ax = figures.plot_moving_mean(fleet, "7d")
    assert ax.figure.get_supxlabel() == "Simulated data."
    mean = 100 * fleet.total.mean().item() / fleet.capacity["total"]
    assert line(ax, "whole period")[0] == pytest.approx(mean)


def test_smoothing_shows_both_limits_and_owns_up_to_a_sample(fleet):
    study = characterise.study_combinations(fleet.power, fleet.capacity, limit=3, samples=40)
    ax = figures.plot_smoothing_by_farms(study, mean_correlation=0.8)
    assert "range of a random sample" in legend(ax)
    assert line(ax, "limit: endless farms")[0] == pytest.approx(0.2)
    np.testing.assert_allclose(line(ax, "limit: endless region"), [0, 1 / 2, 2 / 3, 3 / 4])
    with pytest.raises(InputError, match="no distances"):
        figures.plot_smoothing_by_size(study)


def test_names_stay_text(dataset_of):
    rng = np.random.default_rng(0)
    power = dataset_of({"$x_$": rng.random(50), "_hidden": rng.random(50)}).power
    figures.plot_correlation_matrix(characterise.correlation_matrix(power)).figure.canvas.draw()
    ax = figures.plot_moving_correlation(
        {name: power.sel(site=name) for name in ["$x_$", "_hidden"]}
    )
    ax.figure.canvas.draw()
    assert [text.strip().replace("\\", "") for text in legend(ax)] == ["$x_$", "_hidden"]
