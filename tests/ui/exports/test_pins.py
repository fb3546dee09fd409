import json

import pytest

import mortality_core as mc
from mortality_ui.exports.files.pins import read_pins
from tests.made_up import STORED
from tests.viewing import PAGES, resolved_link

SAVED = (STORED / "pins-format-1" / "pins.json").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_whole(workspace, encoding):
    pins = read_pins(SAVED.encode(encoding), PAGES)
    assert [pin.model_dump() for pin in pins] == json.loads(SAVED)["pins"]
    assert all(resolved_link(workspace, pin.link).notices == [] for pin in pins)


def test_a_pin_cannot_lead_off_the_server():
    pins = read_pins(SAVED.replace('"/surface', '"//example.org/surface').encode(), PAGES)
    assert pins[1].link.startswith("/surface?")


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"format": 1', '"format": 2', "later version"),
        ("mortality-explorer-pins", "other", "not a file of pins"),
        ("}\n  ]", "", "damaged"),
        ('"Where we stand"', "7", "pins 1 title"),
        ('"/surface', '"javascript:alert(1)//', "cannot be opened"),
        ('"crowd"', '"gone"', "Change it to one of crowd"),
    ],
)
def test_a_bad_file_is_refused_whole_with_a_reason(ann, old, new, reason):
    content = SAVED.replace(old, new).encode()
    with pytest.raises(mc.DataError, match=reason):
        read_pins(content, PAGES)
    assert reason in ann.client.post("/_pins", data=content).text
