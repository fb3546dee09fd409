"""Ask for a page's view as the browser does, and keep what it would show."""

import base64
import re
import threading
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from mortality_ui.app.discovery import pages_with_figures
from mortality_ui.execution.context import request_context
from mortality_ui.settings.controls import Rows
from mortality_ui.settings.model import resolve_settings
from mortality_ui.view.updates import ViewRequest, control_states, respond

PAGES = pages_with_figures()
OWNER = "a-browser-tab-of-its-own"
QUICK = {
    "/bands": "&replicates=200",
    "/forecast": "&paths=200",
    "/multi-state": "&lives=1000",
    "/small-population": "&paths=200",
    "/valuation": "&risk.runs=200",
    "/windows": "&league_models=blend,lee_carter&league_windows=10",
}
"""Fewer random draws, for tests that are not about their number."""
ANYTHING = object()
_COUNTED = (
    "ages|cells|deaths|fits|forecasts|lives|members|numbers|parameters|rates|rows|tests|years"
)
GARBLED = re.compile(
    "|".join(
        [
            r"A fault|Give a |\b(nan|inf|None)\b|\de-\d|[a-z]_[a-z]",
            rf"(?<![\d.,–−])\b1 (\w+ )?({_COUNTED})\b|\b1 of the ages",
            r"\b(age|year) \d+–\d|\bages \d+\.(?!\d)",
            r"\d of the (three|four|five)\b|in the bar\b|the bar’s",
        ]
    )
)
"""Python on the screen, a count at odds with its noun, and our own name for the top row."""
NEEDS_NO_CONTROL = re.compile(r"Click another cell|\.txt has no table")
"""Refusals that a click on a figure cures, or only a mended file."""


def resolved_link(workspace, link, visitor=""):
    parts = urlsplit(link)
    query = dict(parse_qsl(parts.query, keep_blank_values=True))
    with request_context(workspace, visitor=visitor):
        return resolve_settings(PAGES[parts.path].settings, query, from_link=True)


def finish_jobs():
    for thread in threading.enumerate():
        if thread.name == "job":
            thread.join(60)


def sweepers():
    """The timers that will delete staged files."""
    return [thread for thread in threading.enumerate() if isinstance(thread, threading.Timer)]


def stop_sweepers():
    while timers := sweepers():
        timers[0].cancel()
        timers[0].join()


def unpacked(array):
    shape = [int(n) for n in array["shape"].split(",")]
    return np.frombuffer(base64.b64decode(array["bdata"]), "<f4").reshape(shape)


def words_in(children):
    """The text of components, without the marks of the glossary."""
    if isinstance(children, dict):
        return words_in(children["props"]["children"])
    return "".join(map(words_in, children)) if isinstance(children, list) else children


class Tab:
    def __init__(self, workspace, link, owner=OWNER, visitor=""):
        self.visitor = visitor
        self.workspace, self.path, self.owner = workspace, urlsplit(link).path, owner
        settled = resolved_link(workspace, link, visitor)
        self.link_notices, self.controls = settled.notices, control_states(settled)
        self.shown, self.held, self.jobs = {}, {}, {}

    def ask(self, changes=(), **more):
        values = {key: c["value"] for key, c in self.controls.items() if not c["isDefault"]}
        values |= dict(changes)
        state = {"owner": self.owner, "held": self.held, "jobs": self.jobs}
        self.response = respond(
            self.workspace,
            PAGES,
            ViewRequest(page=self.path, values=values, **state, **more),
            self.visitor,
        )
        for update in self.response["updates"]:
            self.shown[update["name"]], self.held[update["name"]] = (
                update["props"],
                update["digest"],
            )
        self.controls, self.jobs = self.response["controls"], self.response["jobs"]
        return self

    def settle(self, changes=(), **more):
        """Ask until nothing is being waited for."""
        self.ask(changes, **more)
        for _ in range(10):
            if not self.jobs:
                return self
            finish_jobs()
            self.ask(**more if self.response["actionPending"] else {})
        raise AssertionError(f"Still waiting for {self.jobs}")

    def value(self, key):
        return self.controls[key]["value"]

    def text(self, name):
        return words_in(self.shown[name]["children"])

    @property
    def sentence(self):
        return self.text("sentence")

    @property
    def panels(self):
        every = PAGES[self.path].panels
        return [p for p in every if "absent" not in self.shown[f"panel:{p.id}"]["className"]]

    @property
    def problems(self):
        """By panel, the reason that stands in place of its figure."""
        messages = {p.id: self.text(f"message:{p.id}") for p in PAGES[self.path].panels}
        return {panel: message for panel, message in messages.items() if message}

    def notes(self, panel):
        return [words_in(item) for item in self.shown[f"notes:{panel}"]["children"]]

    def figure(self, panel):
        def whole(trace):
            counts = trace.get("customdata")
            is_apart = isinstance(counts, dict) and "name" in counts
            return trace | {"customdata": self.shown[counts["name"]]} if is_apart else trace

        figure = self.shown[f"graph:{panel}"]["figure"]
        return figure | {"data": [*map(whole, figure["data"])]}

    def trace(self, panel, name):
        found = next(trace for trace in self.figure(panel)["data"] if trace.get("name") == name)
        return dict(zip(unpacked(found["x"]).tolist(), unpacked(found["y"]).tolist(), strict=True))

    def rows(self, panel):
        return self.shown[f"table:{panel}"]["rowData"]


def assert_sound(tab, may_refuse=()):
    """Each panel holds something to see, and no text is garbled.

    Only the panels in `may_refuse` may give a plain reason instead. It names "sentence" too if the
    headline may be such a reason, or is `ANYTHING` where the data may allow no result at all.
    """
    link = tab.response["link"]
    if may_refuse is not ANYTHING:
        refused = {panel: why for panel, why in tab.problems.items() if panel not in may_refuse}
        assert refused == {}, link
        assert tab.panels, link
        if "sentence" not in may_refuse:
            assert not tab.sentence.endswith(tuple(tab.problems.values())), link
            assert not re.search(r"too thin to give|\. (Choose|Include|Use) ", tab.sentence), link
    texts = [tab.sentence, *tab.problems.values()]
    for panel in tab.panels:
        if panel.id in tab.problems:
            continue
        texts += [
            tab.text(f"title:{panel.id}"),
            tab.text(f"caption:{panel.id}"),
            *tab.notes(panel.id),
            tab.text(f"warnings:{panel.id}"),
        ]
        if panel.is_table:
            assert tab.rows(panel.id), (panel.id, link)
        else:
            arrays = [trace.get("z", trace["y"]) for trace in tab.figure(panel.id)["data"]]
            values = [unpacked(array) if isinstance(array, dict) else array for array in arrays]
            assert any(np.isfinite(each).any() for each in values), (panel.id, link)
    for text in texts:
        assert not GARBLED.search(text), (GARBLED.search(text), text, link)


def assert_refusals_name_controls(tab):
    """Each reason that stands in place of a figure quotes the label of a control on the page."""
    link = tab.response["link"]
    entries = resolved_link(tab.workspace, link, tab.visitor).entries.values()
    if any(isinstance(entry.control, Rows) and not entry.is_default for entry in entries):
        return  # A slip in an edited table is named by its row.
    labels = [f"“{entry.control.label}”" for entry in entries if entry.shown]
    for panel, message in tab.problems.items():
        is_named = any(label in message for label in labels)
        assert is_named or NEEDS_NO_CONTROL.search(message), (panel, message, link)
