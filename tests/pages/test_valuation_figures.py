"""What the Valuation page's figures draw."""

import pandas as pd

from mortality_ui.figures.bars import waterfall
from mortality_ui.figures.units import Unit


def test_a_waterfalls_bars_join_up_and_their_labels_keep_the_sign():
    steps = pd.Series({"Up": 30.0, "Down": -50.0, "Relief": 5.0})
    (bars,) = waterfall(steps, ("In all", -25.0), Unit("Change", format=".0f"), "Relief").data
    spans = [(left, left + width) for left, width in zip(bars["base"], bars["x"], strict=True)]
    assert spans == [(0, 30), (-20, 30), (-25, -20), (-25, 0)]
    assert bars["text"] == ["+30", "−50", "−5", "−25"]
