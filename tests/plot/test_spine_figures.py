import numpy as np
import pytest

import wflib
from wflib.plot import scores as score_plots
from wflib.plot import series
from wflib.plot.theme import model_styles

ODD = r"$\x_$"


@pytest.fixture(scope="module")
def case(fleet):
    names = {"farm01": ODD}
    data = fleet.replace(
        power=fleet.power.to_pandas().rename(columns=names), sites=fleet.sites.rename(index=names)
    )
    period = {"train_until": "2021-02-15", "leads": "1-6"}
    forecasts = [wflib.backtest(name, data, **period) for name in ("persistence", "power-curve")]
    return (
        data,
        forecasts,
        wflib.score(dict(zip(["persistence", ODD], forecasts, strict=True)), data),
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda data, made, scores: series.plot_power(data, data.start),
        lambda data, made, scores: series.plot_forecasts(made, data, "2021-03-01", ODD),
        lambda data, made, scores: series.plot_now_against_later(data, "6h"),
        lambda data, made, scores: series.plot_power_curve(
            wflib.make_model("power-curve").fit(data, 1), data, ODD
        ),
        lambda data, made, scores: score_plots.plot_score_by_lead(scores),
        lambda data, made, scores: score_plots.plot_improvement(scores, ODD),
        lambda data, made, scores: score_plots.plot_ranking(scores, ODD),
        lambda data, made, scores: score_plots.plot_error_histogram(scores, 1),
    ],
)
def test_a_figure_asks_a_question_says_simulated_and_survives_odd_names(case, draw):
    ax = draw(*case)
    ax.figure.canvas.draw()
    assert (ax.get_title() + ax.get_title("left")).endswith("?")
    assert [text.get_text() for text in ax.figure.texts] == ["Simulated data."]


def test_the_lines_are_the_scores(case):
    scores = case[2]
    ax = score_plots.plot_score_by_lead(scores, "rmse", "total")
    drawn = np.column_stack([line.get_ydata() for line in ax.lines])
    np.testing.assert_allclose(drawn, scores.by_lead("rmse", "total"))


def test_a_model_keeps_its_colour_and_no_two_look_alike():
    names = ["rpc, direct", "rpc", "rpc, cascaded", "mine", "yours", "persistence"]
    styles = model_styles(names)
    assert styles["rpc"] == model_styles(["rpc"])["rpc"]
    assert styles["rpc, direct"]["color"] == styles["rpc"]["color"]
    assert len({tuple(style.values()) for style in styles.values()}) == len(names)
