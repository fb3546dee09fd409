"""The dashboard of Mortality Explorer. Its public parts are its command and `plot`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    import mortality_core as mc

__all__ = ["plot"]


def plot(
    result: "mc.Result | pd.Series | pd.DataFrame", *, title: str | None = None, dark: bool = False
) -> "go.Figure":
    """The usual figure of any result of the engine, for a notebook or a report.

    It is drawn by the code that draws the dashboard's pages, and needs no server. The subtitle
    says what the result is of, and repeats any warning among its notes.

    A population or a surface gives a map of its death rates, a fitted model its parameters, and
    a law its curve against the raw rates. A forecast gives a fan of period life expectancy at 65,
    or at the nearest age that it covers well. For another quantity or age, plot the result of
    its `simulate`.

    Parameters
    ----------
    result
        Any result of `mortality_core`, or a Series or DataFrame as one of its functions returns
        it, such as that of `life_expectancy`, `annuity` or `shocks`.
    title
        Plain text, in place of the usual title.
    dark
        Whether to draw it on a dark background.

    Returns
    -------
    plotly.graph_objects.Figure
        To show, save or change as any other Plotly figure. Its values have seven digits, so take
        numbers from the result itself.

    Raises
    ------
    DataError
        If `result` is anything else.

    Examples
    --------
    >>> from mortality_ui import plot
    >>> women = mc.sample("denmark", sex="female")
    >>> figure = plot(mc.life_expectancy(women, age=65), title="Danish women")
    >>> figure.layout.yaxis.title.text
    'Years of life left'
    >>> page = figure.update_layout(width=800).to_html()  # or figure.show()
    """
    # Imported here, so that the command does not wait for Plotly and the engine.
    from mortality_ui.plotting.notebook import plotly_figure

    return plotly_figure(result, title, dark=dark)
