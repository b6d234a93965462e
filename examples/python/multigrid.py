"""An elastic block in an earthquake, with PyAMG's multigrid in place of a factor.

pip install scikit-fem pyamg
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
import scipy.sparse as sp
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity

import dgtime

# The benchmarks' block has 22 nodes along an edge.
edge = np.linspace(0, 1, 11)
basis = skfem.Basis(skfem.MeshHex.init_tensor(edge, edge, edge), skfem.ElementVector(skfem.ElementHex1()))
M = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
K = 140 * linear_elasticity(1.0, 1.0).assemble(basis)
is_held = basis.doflocs[2] == 0

# Multigrid keeps the six rigid motions on its coarse levels.
places = basis.mesh.p.T
shifts = [np.tile(axis, len(places)) for axis in np.eye(3)]
rigid = np.array(shifts + [np.cross(axis, places).ravel() for axis in np.eye(3)]).T


def multigrid(S: Any) -> Callable[[Any], Any]:
    """One cycle for a shifted matrix of the free unknowns. It need not be exact, since dgtime iterates on it."""
    levels = pyamg.smoothed_aggregation_solver(sp.bsr_matrix(S, blocksize=(3, 3)), B=rigid[~is_held])
    return levels.aspreconditioner().matvec  # type: ignore[no-any-return]


record = dgtime.read(Path(__file__).parents[1] / "building/quake.csv")
job: dict[str, Any] = {
    "rayleigh_ratio": (0.05, 2, 10),
    "ground_motion": record,
    "motion_scale": 9.81,
    "influence": shifts[0],
    "fix": is_held,
    "dofs": -3,
    "fields": "u",
}
r = dgtime.solve(M, K, solver=multigrid, **job)
print(r)
np.savetxt("corner.csv", np.c_[r.t, r.u], delimiter=",", header="t,u", comments="")

# The error is still bounded, and factors give the same history.
factored = dgtime.solve(M, K, solver="direct", **job)
assert r.is_bound and np.abs(r.u - factored.u).max() < 2e-4 * np.abs(r.u).max()
