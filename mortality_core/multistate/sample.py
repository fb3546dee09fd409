"""Simulated histories of illness, recovery and death, whose true intensities are known."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from mortality_core import options
from mortality_core.data.histories import Histories
from mortality_core.multistate.model import state_model
from mortality_core.multistate.simulation import follow_lives

TRUTH = (
    ("Healthy", "Ill", "gompertz", (-7.5, 0.06)),
    ("Healthy", "Dead", "gompertz", (-11.0, 0.1)),
    ("Ill", "Healthy", "gompertz", (0.5, -0.035)),
    ("Ill", "Dead", "gompertz", (-7.0, 0.065)),
)
_YOUNGEST, _OLDEST = 40, 100


def sample_histories(
    *, lives: int = 10_000, seed: int = 0, illness: Literal["Ill", "Sick"] = "Ill"
) -> Histories:
    """Simulated histories of illness, recovery and death. Nobody in them is real.

    Healthy lives join between 40 and 85, and are watched for 5 to 15 years. The states are
    "Healthy", "Ill" and "Dead", and each transition follows Gompertz's law.

    Parameters
    ----------
    lives
        The size of the study, from 100 to 1,000,000.
    seed
        Of the random numbers: a whole number, 0 or more. The same seed gives the same result.
    illness
        The name of the second state, "Ill" or "Sick". The lives are the same under either.

    Returns
    -------
    Histories
        The stays of every life.

    References
    ----------
    The intensities are made up for this project.

    Examples
    --------
    >>> mc.sample_histories(lives=2000).states
    ['Healthy', 'Ill', 'Dead']
    """
    return _sample(
        options.whole_number("lives", lives, 100, 1_000_000),
        options.random_seed(seed),
        options.one_of("illness", illness, ["Ill", "Sick"]),
    )


@lru_cache(maxsize=2)
def _sample(lives: int, seed: int, illness: str) -> Histories:
    random = np.random.default_rng(seed)
    names = {"Healthy": "Healthy", "Ill": illness, "Dead": "Dead"}
    truth = [(names[source], names[target], *law) for source, target, *law in TRUTH]
    model = state_model(truth)._discretised("Healthy", _YOUNGEST, _OLDEST, 0)[0]
    entry = np.maximum(random.uniform(-5, 45, lives), 0)
    stays = follow_lives(model, entry, entry + random.uniform(5, 15, lives), random, None)
    return replace(stays.histories(model), name="Simulated illness study")
