"""A wave on a drum, from a mesh to a series for ParaView.

pip install scikit-fem meshio h5py
"""

import meshio
import numpy as np
import skfem
from skfem.models import laplace, mass

import dgtime

mesh = skfem.MeshTri.init_circle(5)
basis = skfem.Basis(mesh, skfem.ElementTriP1())
M = mass.assemble(basis)
K = laplace.assemble(basis)

# A wavelet of 2 Hz strikes beside the centre. The rim is held.
x, y = basis.doflocs
strike = M @ np.exp(-((x - 0.3) ** 2 + y**2) / 0.1**2)
t = np.linspace(0, 4, 81)
r = dgtime.solve(M, K, load=(strike, "ricker(t - 0.7, 2)"), fix=basis.get_dofs().all(), t_eval=t, fields="uv")
print(r)

with meshio.xdmf.TimeSeriesWriter("membrane.xdmf") as writer:
    writer.write_points_cells(mesh.p.T, [("triangle", mesh.t.T)])
    for time, u, v in zip(r.t, r.u, r.v):
        writer.write_data(time, point_data={"displacement": u, "velocity": v})
print("open membrane.xdmf in ParaView")

# Once the wavelet is over, the energy stays.
energy = np.array([v @ M @ v + u @ K @ u for u, v in zip(r.u, r.v)])[t > 2] / 2
assert np.ptp(energy) < 1e-4 * energy.max()
