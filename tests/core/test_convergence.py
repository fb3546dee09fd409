"""The one convergence policy, and that the solvers follow it."""

from dataclasses import replace

import numpy as np
import pytest

import mortality_core as mc
from mortality_core import convergence
from mortality_core.wording import cautions
from tests.made_up import population


def limit_steps(monkeypatch, name):
    monkeypatch.setattr(convergence, name, replace(getattr(convergence, name), max_iterations=1))


def test_the_tolerance_widens_with_the_deaths_and_nan_has_not_converged():
    policy, gains = convergence.Convergence(10, 1e-9), np.array([1e-10, 1e-7, 1e-5, np.nan])
    assert policy.has_converged(gains).tolist() == [True, False, False, False]
    assert policy.has_converged(gains, deaths=1e8).tolist() == [True, True, False, False]


def test_a_law_that_runs_out_of_steps_has_a_warning_and_no_rank(monkeypatch):
    data = population(seed=1)
    limit_steps(monkeypatch, "NONLINEAR_LAW")
    fit = mc.fit_law(data, law="makeham")
    assert not fit.converged
    assert "did not converge" in cautions(fit.notes)[0]
    assert mc.compare_laws(data).table["aic"].isna().all()


def test_a_smoother_that_runs_out_of_steps_is_refused(monkeypatch):
    limit_steps(monkeypatch, "DEFAULT")
    with pytest.raises(mc.DataError, match=r"did not converge, so it is not shown: .* Raise"):
        mc.smooth(population(exposure=300, seed=1), estimator="p_spline")


def test_a_closing_curve_that_runs_out_of_steps_gives_way_with_a_note(monkeypatch):
    data = population(seed=1)
    assert not any("pooled rate" in note for note in mc.life_table(data, year=2000).notes)
    limit_steps(monkeypatch, "KANNISTO")
    assert any("pooled rate" in note for note in mc.life_table(data, year=2000).notes)
