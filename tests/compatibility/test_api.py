"""A Python program that was written against a release gives the same results."""

import pytest

import mortality_core as mc
from scripts.release.digests import differences, digest
from scripts.release.record import read_record
from scripts.release.results import EXPORTED, attribute_digest, printed_by, run_programs
from scripts.release.signatures import breaking_changes, parameters_of


def test_every_released_name_is_exported_and_takes_its_released_arguments():
    recorded = read_record("signatures")
    assert recorded.keys() - {*mc.__all__} == set()
    changes = [
        f"mc.{name}: {change}"
        for name, parameters in recorded.items()
        for change in breaking_changes(parameters_of(getattr(mc, name)), parameters)
    ]
    assert not changes, "\n".join(changes)


def test_released_programs_give_their_numbers_and_results_keep_their_attributes():
    values, variables = run_programs()
    changes = []
    for program, lines in read_record("values").items():
        for line, recorded in lines.items():
            changes += differences(digest(values[program][line], recorded), recorded, line)
    for expression, attributes in read_record("attributes").items():
        result = eval(expression, variables)
        for name, recorded in attributes.items():
            changes += attribute_changes(result, name, recorded, f"{expression}.{name}")
    assert not changes, "\n".join(changes)


def attribute_changes(result, name, recorded, place):
    if not hasattr(result, name):
        return [f"{place} is gone"]
    found = attribute_digest(result, name, recorded)
    if all(isinstance(each, dict) and "parameters" in each for each in (found, recorded)):
        changes = breaking_changes(found["parameters"], recorded["parameters"])
        return [f"{place}: {change}" for change in changes]
    return differences(found, recorded, place)


@pytest.mark.parametrize("script", read_record("scripts"))
def test_a_script_exported_by_a_release_prints_its_numbers(script):
    printed, changes = printed_by(EXPORTED / script), []
    for value, (number, recorded) in zip(
        printed, read_record("scripts")[script].items(), strict=True
    ):
        changes += differences(digest(value, recorded), recorded, f"print {number}")
    assert not changes, "\n".join(changes)


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda data, *, age, runs=100, new=1: None, True),
        (lambda data, age, runs=100: None, True),
        (lambda data, *, age=65, runs=None, simulations=None: None, True),
        (lambda data, *, age, runs=None: None, False),
        (lambda data, *, age, runs=200: None, False),
        (lambda data, *, age, runs: None, False),
        (lambda data, *, age, simulations=100: None, False),
        (lambda data, *, age, new, runs=100: None, False),
        (lambda population, *, age, runs=100: None, False),
        (lambda age, data, *, runs=100: None, False),
        (lambda *, data, age, runs=100: None, False),
    ],
)
def test_only_a_change_that_suits_every_released_call_is_compatible(later, is_compatible):
    released = parameters_of(lambda data, *, age, runs=100: None)
    changes = list(breaking_changes(parameters_of(later), released))
    assert (changes == []) == is_compatible
