from typing import get_args, get_type_hints

import pytest

from mortality_core.readers.parsing.dates import CENTURIES, ORDERS
from mortality_core.readers.parsing.questions import CHOICES, ReadPopulationOptions
from mortality_core.readers.records.extract_answers import RecordOptions

OFFERED = CHOICES | {"date_order": ORDERS, "century": CENTURIES}
DECLARED = get_type_hints(ReadPopulationOptions) | get_type_hints(RecordOptions)


@pytest.mark.parametrize("option", OFFERED)
def test_the_declared_answers_are_those_that_a_question_offers(option):
    literal, _ = get_args(DECLARED[option])
    assert [*get_args(literal)] == [*OFFERED[option]]
