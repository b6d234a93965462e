"""Seismograms of three shots on two layers of rock, from a 3D mesh.

pip install scikit-fem matplotlib
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
import skfem
from skfem.helpers import dot, grad

import dgtime

# Cubes of 10 m. Sound travels at 1,500 m/s down to 60 m, and at 2,500 m/s below.
mesh = skfem.MeshHex.init_tensor(np.arange(0, 601.0, 10), np.arange(-80, 81.0, 10), np.arange(-150, 1.0, 10))
basis = skfem.Basis(mesh, skfem.ElementHex1(), intorder=2)
sides = basis.boundary(mesh.facets_satisfying(lambda x: x[2] < 0, boundaries_only=True))


def slowness(w: Any) -> Any:
    return np.where(w.x[2] > -60, 1 / 1500, 1 / 2500)


K = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(basis)
# The mass is lumped, and so are the dashpots that let waves leave through all faces but the top.
M = sp.diags(skfem.LinearForm(lambda v, w: slowness(w) ** 2 * v).assemble(basis))
D = sp.diags(skfem.LinearForm(lambda v, w: slowness(w) * v).assemble(sides))

x, y, z = mesh.p
line = np.flatnonzero((y == 0) & (z == 0))
line = line[np.argsort(x[line])]
shots = {f"{x[line[k]]:.0f} m": {"load": ({line[k]: 1.0}, "ricker(t - 0.1, 15)")} for k in (10, 30, 50)}
gathers = dgtime.solve(M, K, D=D, cases=shots, dofs=line, fields="u", t_end=0.6, sample_dt=0.002)

figure, panels = plt.subplots(1, 3, sharey=True, figsize=(10, 4), layout="constrained")
for panel, name, r in zip(panels, gathers.names, gathers):
    panel.pcolormesh(x[line], r.t, r.u / np.abs(r.peaks.u), cmap="RdBu", vmin=-1, vmax=1)
    panel.set(title=f"shot at {name}", xlabel="receiver, m")
panels[0].set(ylabel="time, s", ylim=(0.6, 0))
figure.savefig("gather.png")
print(gathers[0])

# By reciprocity, two shots have the same trace at each other's places.
there, back = gathers[0].u[:, 50], gathers[2].u[:, 10]
assert np.abs(there - back).max() < 2e-4 * np.abs(there).max()
