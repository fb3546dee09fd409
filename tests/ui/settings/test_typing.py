"""mypy checks every callback of every control against the class of settings that it is given."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import pytest

from mortality_ui.execution.context import request_context
from mortality_ui.settings.controls import Nested, Slider
from mortality_ui.settings.model import (
    NestedSettings,
    SettingOf,
    Settings,
    nested_groups,
    resolve_settings,
)
from mortality_ui.settings.shared import Selection, age_slider
from tests.viewing import PAGES

ROOT = Path(__file__).parents[3]
GIVEN_A_VALUE = {"read", "reads"}
"""The functions of controls that are not given settings."""
# Reading the engine and the libraries takes a minute. What is skipped is Any, so this check can
# only be weaker than `make lint`. An engine module that gives a control its default must be read.
MYPY_CONFIG = """
[mypy]
check_untyped_defs = True
ignore_missing_imports = True
follow_imports = skip
follow_imports_for_stubs = True
[mypy-mortality_core.smoothing.smoother]
follow_imports = silent
[mypy-mortality_ui.settings.*,mortality_ui.shared.*,mortality_ui.page,pages.*]
follow_imports = normal
[mypy-pydantic.*,typing_extensions,collections.*,dataclasses,abc,functools]
follow_imports = normal
"""


def callbacks_of(part):
    """The functions in a control or column that are given settings, and those that they wrap."""
    if dataclasses.is_dataclass(part):
        names = {field.name for field in dataclasses.fields(part)} - GIVEN_A_VALUE
        return [each for name in names for each in callbacks_of(getattr(part, name))]
    if isinstance(part, list | tuple):
        return [each for item in part for each in callbacks_of(item)]
    if inspect.isfunction(part):
        return [part, *callbacks_of([cell.cell_contents for cell in part.__closure__ or ()])]
    return []


def every_callback():
    """The file and the line of each callback of any page."""
    models = {page.settings for page in PAGES.values()}
    models |= {group for model in models for _, group in nested_groups(model)}
    marks = [mark for m in models for info in m.model_fields.values() for mark in info.metadata]
    codes = [each.__code__ for each in callbacks_of(marks) if each is not Nested.shown]
    return {
        (Path(code.co_filename), code.co_firstlineno)
        for code in codes
        if code.co_varnames[0] != "_"
    }


def with_misspellings(path, lines):
    """The source, in which the callbacks at `lines` read a setting that does not exist; and the
    names of those settings, which say where they are."""
    tree, names = ast.parse(path.read_text()), []
    for node in list(ast.walk(tree)):
        if isinstance(node, ast.Lambda | ast.FunctionDef) and node.lineno in lines:
            settings = node.args.args[0].arg
            if settings != "s" and isinstance(node, ast.Lambda):
                continue  # Another function on the same line.
            names.append(f"no_{path.parent.name}_{path.stem}_{node.lineno}_{node.col_offset}")
            wrong = ast.parse(f"{settings}.{names[-1]}").body[0]
            if isinstance(node, ast.Lambda):
                node.body = ast.IfExp(wrong.value, node.body, node.body)
            else:
                node.body.insert(0, wrong)
    return ast.unparse(tree), names


MISTAKES = """
from mortality_ui.settings.controls import Choice, Nested, Slider, Toggle
from mortality_ui.settings.model import NestedSettings, SettingOf
from mortality_ui.shared.settings.selection import Selection

inner = SettingOf["Inner"]()
class Inner(NestedSettings["Outer"]):
    right: int = inner(Slider("", lambda s: s.outer.ages, shown=lambda s: s.right > 0))
    outer_name: int = inner(Slider("", lambda s: s.outer.agse))  # attr-defined

def of_inner(s: Inner) -> bool: return True
setting = SettingOf["Outer"]()
class Outer(Selection):
    group: Inner = setting(Nested(shown=lambda s, name: s.sxe == name))  # attr-defined
    limits: int = setting(Slider("", lambda s: s.sex))  # arg-type
    options: str = setting(Choice("", lambda s: [s.sex]))  # arg-type
    other_class: bool = setting(Toggle("", shown=of_inner))  # arg-type

NO_CLASS = Toggle("", shown=lambda s: s.sex == "male")  # attr-defined
"""


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """mypy's report on MISTAKES and on a misspelling in each callback; and the names misspelt."""
    folder, callbacks = tmp_path_factory.mktemp("mypy"), every_callback()
    (folder / "mypy.ini").write_text(MYPY_CONFIG)
    (folder / "mistakes.py").write_text(MISTAKES)
    arguments, misspelt = [str(folder / "mistakes.py")], []
    for number, path in enumerate(sorted({path for path, _ in callbacks})):
        source, names = with_misspellings(path, {line for p, line in callbacks if p == path})
        (shadow := folder / f"shadow{number}.py").write_text(source)
        own = str(path.relative_to(ROOT))
        arguments = ["--shadow-file", own, str(shadow), *arguments, own]
        misspelt += names
    assert len(misspelt) >= len(callbacks) > 100
    options = ["--config-file", str(folder / "mypy.ini"), "--cache-dir", str(folder)]
    command = [sys.executable, "-m", "mypy", *options, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout, misspelt


def test_a_misspelt_setting_in_any_callback_of_any_page_fails_mypy(checked):
    report, misspelt = checked
    caught = re.findall(r'has no attribute "(no_\w+)"', report)
    assert set(misspelt) - set(caught) == set()


def test_mypy_checks_outer_settings_results_and_the_class_of_a_named_callback(checked):
    report, _ = checked
    found = re.findall(r"mistakes.py:(\d+): error: .*\[([\w-]+)\]$", report, re.MULTILINE)
    lines = enumerate(MISTAKES.split("\n"), start=1)
    expected = {(str(n), line.partition("  # ")[2]) for n, line in lines if "  # " in line}
    assert expected <= set(found)
    assert {line for line, _ in found} == {line for line, _ in expected}


def test_a_field_that_is_declared_for_another_class_is_refused():
    setting = SettingOf["Selection"]()
    with pytest.raises(TypeError, match=r"Unrelated\.age is declared for Selection"):

        class Unrelated(Settings):
            age: int = setting(Slider("Age", lambda s: s.ages))


def test_a_group_that_is_nested_in_another_class_is_refused():
    class Group(NestedSettings["Selection"]):
        pass

    with pytest.raises(TypeError, match=r"Unrelated\.group is declared for Selection"):

        class Unrelated(Settings):
            group: Annotated[Group, Nested()]


def test_annotated_fields_and_plain_groups_work_beside_declared_ones(workspace):
    setting = SettingOf["Mixed"]()

    class Group(Settings):
        to_age: Annotated[int, Slider("To", lambda s: (s.outer.age + 1, 120))]

    class Mixed(Selection):
        age: Annotated[int, age_slider("Age", lambda s: s.ages[0] + 5)]
        group: Annotated[Group, Nested()]
        years_on: int = setting(Slider("Years", (0, 99), default=lambda s: s.group.to_age - 50))

    with request_context(workspace):
        found = resolve_settings(Mixed, {"ages": "60-90"}, from_link=True).settings
    assert (found.age, found.group.to_age, found.years_on) == (65, 66, 16)
