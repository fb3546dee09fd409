import numpy as np

from mortality_ui.figures.labels import LineEnd, line_labels, with_wrapped_titles
from mortality_ui.figures.template import BLUE


def places(*heights):
    ends = [LineEnd(n, f"Line {n}", BLUE, None, y, (0, 300)) for n, y in enumerate(heights)]
    return [label["y"] for label in line_labels(ends, 300, "light")[0]]


def test_labels_stay_at_their_lines_unless_they_would_touch():
    assert places(50, 200) == [50, 200]
    crowded = places(150, 150, 150)
    assert crowded[1] == 150
    assert np.diff(crowded).min() >= 15


def test_labels_stay_inside_the_plot():
    assert max(places(299, 300)) < 293
    assert min(places(0, 1)) > 7


def test_the_title_of_a_vertical_axis_is_broken_only_in_a_low_figure():
    layout = {"yaxis": {"title": {"text": "Deaths per 1,000 a year"}}}
    assert with_wrapped_titles(layout, 300) == layout
    low = with_wrapped_titles(layout, 130)
    assert low["yaxis"]["title"]["text"] == "Deaths per<br>1,000 a year"
