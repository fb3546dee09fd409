"""Load your own data, check what was understood, and look after what you have kept."""

from typing import Any

import dash_mantine_components as dmc
from dash import get_relative_path, html

from mortality_ui.execution.workspace import Workspace
from mortality_ui.library.data_page.controller import respond
from mortality_ui.library.data_page.forms import action, bullets
from mortality_ui.library.identity import Access, access
from mortality_ui.library.routes import TEMPLATE, UPLOAD
from mortality_ui.library.store import staging
from mortality_ui.page import Screen
from mortality_ui.serving.personal import FOR_GUESTS
from mortality_ui.text.prose import markdown
from mortality_ui.view.ids import Id

WHAT_WORKS = f"""
Deaths and exposures, by age and calendar year.

- CSV, text, Excel, Parquet or a zip, up to {staging.MAX_MEGABYTES} MB
- One row for each cell, or years or ages across
- One file or several, with one population or many
- Population counts or rates will do, and age groups

Or, for the pages that use them:

- A member extract: one row for each member, with dates or exact ages, and perhaps postcodes
- Life histories: one row for each stay in a state, with the state moved to
- Standard tables and improvement scales, also as XTbML
"""
HMD = """
1. Register, free, at [mortality.org](https://www.mortality.org).
2. Choose a country. Under *Period data*, save **Deaths** and **Exposure-to-risk**, both 1x1.
3. Drop the two files here. The country’s whole zip works too.
"""
PRIVACY = {
    Access.COOKIE: "They stay private unless you share them.",
    Access.PROXY_USER: "They stay private unless you share them.",
    Access.PERSONAL: "They stay on this computer, private to you.",
    Access.GUEST: "Whoever started this program sees them too.",
    Access.SINGLE_USER: "Every browser that reaches this server sees them.",
}


def layout(workspace: Workspace, visitor: str) -> list[Any]:
    """The page's fixed parts. The preview and the library are filled in by `respond`."""
    privacy = PRIVACY[access()]
    heading = [
        html.H1("What do your own numbers show?"),
        html.P(
            f"Drop your files, check what was understood, and keep them. {privacy}",
            className="lead",
        ),
    ]
    limits: dict[str, Any] = {
        "data-upload": get_relative_path(UPLOAD),
        "data-most-bytes": staging.MAX_BYTES,
        "data-most-files": staging.MAX_FILES,
        "data-too-much": staging.TOO_MUCH,
    }
    choices = [
        action("Choose files", "choose-files", variant="filled", size="xs"),
        action("Choose a folder", "choose-folder", variant="default", size="xs"),
    ]
    drop = [html.P("Drop files, a folder or a zip here"), html.Div(choices, className="row")]
    box: dict[str, Any] = {"data-field": "pasted", "aria-label": "Cells from a spreadsheet"}
    paste = [
        html.Summary("Or paste a block from a spreadsheet"),
        dmc.Textarea(
            id=Id.PASTED,
            value="",
            placeholder="Copy the cells with their headings, and paste them here.",
            autosize=True,
            minRows=4,
            maxRows=8,
            size="xs",
            **box,
        ),
        action("Read the block", "paste", variant="light", size="xs"),
    ]
    intake = [
        html.Div(drop, id=Id.DROP, className="drop", **limits),
        html.Details(paste, className="paste"),
        html.P(id=Id.UPLOADING, className="uploading", role="status"),
        html.Div(
            [
                html.Progress(title="Loading"),
                action("Cancel and discard", "cancel", variant="default"),
            ],
            className="row loading",
        ),
        html.Div(id=Id.OUTCOME),
    ]
    panels: list[Any] = [
        html.Section(intake, className="card"),
        html.Section(id=Id.PREVIEW, className="card"),
        html.Section([html.Div(id=Id.LIBRARY), html.Div(id=Id.LIBRARY_OUTCOME)], className="card"),
    ]
    if access() is Access.GUEST:
        panels.insert(0, html.P(FOR_GUESTS, className="card guest"))
    if remarks := workspace.folders.remarks:
        notes = [html.Summary("Notes on the server’s data folders"), bullets(remarks, 100)]
        panels.append(html.Details(notes, className="card"))
    template = html.A("Download a template", href=get_relative_path(TEMPLATE), download="")
    side = [
        html.H2("What you need"),
        html.Div(markdown(WHAT_WORKS)),
        html.P([template, ". Its numbers are simulated: put yours in their place."]),
        html.H2("National data"),
        html.P("The Human Mortality Database has about 40 countries."),
        html.Div(markdown(HMD)),
    ]
    return [
        html.Header(heading),
        html.Div(panels, className="cards"),
        html.Aside(side, className="help"),
    ]


PAGE = Screen(
    path="/data",
    group="Whose mortality?",
    name="Your data",
    order=90,
    layout=layout,
    respond=respond,
)
