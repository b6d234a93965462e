"""Holds `dg spectrum` against eqsig's exact recurrence.

The recurrence sees only the samples. So ours is never lower, and it agrees where the samples are dense.
"""

import numpy as np
import pytest
from eqsig.sdof import response_series
from exact import Array
from program import RECORD, table

STEP = 0.02
REFINEMENT = 40
PERIODS = np.geomspace(0.05, 8, 25)

# eqsig takes 6.2831853 for 2 pi.
ITS_ROUNDING = 1e-6


def peaks(record: Array, step: float, ratio: float) -> Array:
    return np.asarray(np.abs(response_series(record, step, PERIODS, ratio)[0]).max(axis=1))


@pytest.mark.parametrize("ratio", [0.0, 0.02, 0.2])
def test_spectra_are_those_of_the_exact_recurrence(ratio):
    record = np.loadtxt(RECORD, delimiter=",", skiprows=1)[:, 1]
    # The longest period swings out after the record.
    record = np.pad(record, (0, round(PERIODS[-1] / STEP)))
    times = STEP * np.arange(len(record))
    np.savetxt("record", np.c_[times, record][: np.flatnonzero(record)[-1] + 2])
    dense = np.interp(np.linspace(0, times[-1], REFINEMENT * (len(times) - 1) + 1), times, record)
    ours, _ = table(f"spectrum record --damping-ratio {ratio} --periods {','.join(map(str, PERIODS))}")
    for step, samples in ((STEP, record), (STEP / REFINEMENT, dense)):
        # The fraction by which a sample half a step from a peak can be lower than the peak.
        missed = (ours["psa"] + np.abs(record).max()) * step**2 / 8 / ours["sd"]
        excess = 1 - peaks(samples, step, ratio) / ours["sd"]
        assert np.all((excess >= -ITS_ROUNDING) & (excess <= missed + ITS_ROUNDING))
