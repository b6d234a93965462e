"""Holds links against the bilinear, Bouc-Wen and viscous elements of OpenSees, on an isolated frame under a record."""

from pathlib import Path

import numpy as np
import pytest
from isolated_frame import BASE, BEARINGS, ROOF, ROW, Analysis, Element, export, respond
from program import RECORD, near, table

T_END = 6.0

STEPS_IN_A_ROW = 100
ALLOWED = 1e-4

BOUC_WEN = [
    Element(
        tag,
        ("BoucWen", 0.1, 7.6e6, 2.0, 7500.0, 7500.0, 1.0, 0.0, 0.0, 0.0),
        'force = "7.6e5*x + 6.84e6*z"\nrate = "v*(1 - z^2*(7500 + 7500*sign(v*z)))"',
    )
    for tag in BASE
]
DAMPER = Element(BASE[1], ("Viscous", 2e5, 0.5), 'force = "2e5 * abs(v)^0.5 * sign(v)"')
BRACED_DAMPER = Element(
    BASE[2],
    ("ViscousDamper", 2e7, 2e5, 0.3),
    'force = "z"\nrate = "2e7 * (v - sign(z) * (abs(z) / 2e5)^(1/0.3))"',
)

# The elements of each model, of which the first is compared.
MODELS = {
    "bilinear": BEARINGS,
    "Bouc-Wen": BOUC_WEN,
    "viscous": [DAMPER, *BEARINGS],
    "viscous on a brace": [BRACED_DAMPER, *BEARINGS],
}

# The ways in which the program chooses the steps.
STEPS = (
    "--accuracy=1e-5 --route=full",
    "--accuracy=1e-5 --route=subspace",
    "--tolerance=1e-6",
)


def by_opensees(elements):
    record = np.loadtxt(RECORD, delimiter=",", skiprows=1)[: round(T_END / ROW) + 1, 1]

    def with_steps(steps):
        return respond(elements, record, Analysis(steps, algorithm=("KrylovNewton",)))

    if elements is BOUC_WEN:
        # OpenSees integrates the Bouc-Wen state with order one, so two runs are extrapolated.
        return 2 * with_steps(STEPS_IN_A_ROW) - with_steps(STEPS_IN_A_ROW // 2)
    # Where the bare damper turns, its force has an infinite slope, and Newmark's method loses its order.
    return with_steps(4 * STEPS_IN_A_ROW if DAMPER in elements else STEPS_IN_A_ROW)


@pytest.mark.parametrize("elements", MODELS.values(), ids=MODELS)
def test_links_give_the_results_of_the_nonlinear_elements_of_opensees(elements):
    theirs = by_opensees(elements)
    flags = " ".join(export(Path(), elements, RECORD))
    # A given step is not refined where the bare damper turns, so there it must be short.
    given = "-r4 --dt=0.0025" if DAMPER in elements else "-r4 --dt=0.01"
    for steps in (*STEPS, given):
        ours, messages = table(f"solve {flags} --t-end={T_END} {steps}")
        assert "warning" not in messages, steps
        for name, column in zip((f"u{ROOF}:1", "x_1", "f_1"), theirs):
            near(ours[name][1:], column, ALLOWED)
