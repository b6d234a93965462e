"""Sizes a power-law damper in the first storey of a building, on all cores. In t, kN, m and s.

pip install matplotlib
"""

from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np

import dgtime

STOREYS = 5
DRIFTS = np.eye(STOREYS) - np.eye(STOREYS, k=-1)
M = 100 * np.eye(STOREYS)
K = 5e4 * DRIFTS.T @ DRIFTS


def respond(coefficient: float) -> dgtime.Result:
    # The damper stands on a brace, whose force is z: its own law is z = c |v|^0.5 sign(v).
    damper = dgtime.Link(0, "z", rate=f"2e5 * (v - z * abs(z) / {coefficient}^2)")
    return dgtime.solve(
        M,
        K,
        rayleigh_ratio=(0.02, 1, 5),
        ground_motion="3 * ricker(t - 1.5, 1)",
        influence=np.ones(STOREYS),
        links=[damper],
        t_end=12,
        dofs=-1,
        fields="u",
        accuracy=1e-3,
    )


if __name__ == "__main__":
    coefficients = np.geomspace(100, 30_000, 12)
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(respond, coefficients))
    assert all(result.reached for result in results)

    # A weak damper takes little energy, and a strong one locks its storey.
    sway = np.array([np.sqrt(np.mean(result.u**2)) for result in results])
    best = int(sway.argmin())
    assert 0 < best < len(sway) - 1
    print(
        f"c = {coefficients[best]:.0f} calms the roof best, with {abs(results[best].peaks.link_forces[0]):.0f} kN"
    )

    plt.semilogx(coefficients, sway, "o-")
    plt.xlabel("the damper's coefficient")
    plt.ylabel("root mean square of the roof's sway (m)")
    plt.savefig("damper_sweep.png")
