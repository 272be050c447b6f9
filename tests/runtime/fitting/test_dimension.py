"""How many factors a fit says that it uses."""

import numpy as np
import pytest
import recordings
from scipy.ndimage import gaussian_filter1d


@pytest.mark.parametrize("factors", [0, 2, 4, 8])
def test_spare_factors_of_counts_are_not_counted(spikes_model, factors):
    fits = [spikes_model.fit(recordings.factor_spikes(factors, seed)) for seed in range(10)]
    assert sum(fit.summary["factors_used"] == factors for fit in fits) >= 8
    assert [fit.warnings for fit in fits] == [[]] * 10


def mixed_paths(factors):
    random = np.random.default_rng(factors)
    paths = 3 * gaussian_filter1d(random.normal(size=(30, 60, factors)), 3, axis=1)
    return paths @ random.normal(size=(factors, 40)) + random.normal(size=(30, 60, 40))


@pytest.mark.parametrize("factors", [0, 2, 4])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_nor_are_those_of_traces_in_any_unit(gpfa, factors, unit):
    fit = gpfa.fit(unit * mixed_paths(factors), "--bin-width", unit)
    assert fit.summary["factors_used"] == factors
    assert f"It uses {factors} of its 8 factors." in fit.log


def test_cells_own_transients_are_no_factors(calcium):
    assert calcium.fit(recordings.transients(3000, 100)[0]).summary["factors_used"] == 3


def test_a_fit_that_uses_all_says_so(gpfa):
    data = mixed_paths(12)
    fit = gpfa.fit(data)
    assert fit.summary["factors_used"] == 8
    assert "uses all of its 8 factors" in fit.warnings[-1]
    assert "uses all" not in gpfa.fit(data, "--enough-factors").log
    assert gpfa.fit(data, "--resume", output=fit.path).summary["factors_used"] == 8
    # No more factors than channels can be told apart.
    assert "uses all" not in gpfa.fit(data[..., :8]).log
