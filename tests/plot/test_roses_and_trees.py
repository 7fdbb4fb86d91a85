import matplotlib.pyplot as plt
import numpy as np
import pytest

from wflib.gp import Formula
from wflib.plot.formulas import plot_tree
from wflib.plot.roses import power_rose, wind_rose


def test_a_westerly_points_left_and_shares_ignore_gaps():
    _, plain = plt.subplots()
    ax = wind_rose([2, 7, 7, 20, np.nan, 5], [270, 270, 359, 1, 90, np.nan], ax=plain)
    bars = [bar for bar in ax.patches if bar.get_height()]
    middles = [np.degrees(bar.get_x() + bar.get_width() / 2) for bar in bars]
    assert middles == pytest.approx([270, 0, 270, 0], abs=1e-9)
    assert [(bar.get_y(), bar.get_height()) for bar in bars] == [
        (0, 25),
        (0, 25),
        (25, 25),
        (25, 25),
    ]
    centre, west, north = ax.transData.transform([(0, 0), (np.radians(270), 25), (0, 25)])
    assert west[0] < centre[0] and north[1] > centre[1]
    assert ax.figure.axes == [ax]


def test_a_power_rose_shows_the_sheltered_sector():
    direction = np.tile(np.arange(16) * 22.5, 10)
    ring = power_rose(np.full(160, 5), direction, np.where(direction == 90, 10, 30)).lines[0]
    assert ring.get_ydata().tolist() == [30] * 4 + [10] + [30] * 12


def test_a_tree_has_a_label_for_each_node_and_keeps_names_as_text():
    formula = Formula(("add", ("exp", 0), 2.5), ("$x_",), ((0.0, 1.0),), 0.0)
    ax = plot_tree(formula)
    ax.figure.canvas.draw()
    depths = {text.get_text(): -text.get_position()[1] for text in ax.texts}
    assert depths == {"+": 0, "exp": 1, r"\$x_": 2, "2.5": 1}
