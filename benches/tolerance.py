"""Steps by tolerance against the best fixed step, for the earthquake on the block. See docs/performance.md.

The best fixed step is searched on a projection of the block, whose exact response is known in every mode.
Both runs are then made on the block itself.
"""

from dataclasses import replace

import jobs
import modal
import numpy as np
import workloads
from harness import Options, run_sections
from models import Array
from workloads import Job

TOLERANCE = 1e-3

# Rows for each sample of the record, so that the error inside slabs is seen.
ROWS_IN_A_SAMPLE = 10


class Projection:
    def __init__(self, job: Job) -> None:
        self.squares, forces, _ = job.all_modes()
        every_mode = np.ones(len(forces))
        self.job = replace(
            job.projection, rows=ROWS_IN_A_SAMPLE * job.rows, observed=every_mode, fields="u,v"
        )
        times = np.linspace(0, job.t_end, self.job.rows + 1)
        self.exact = modal.states(self.squares, forces, job.rayleigh, times[1], job.load(times))

    def largest_norm(self, states: Array) -> float:
        return float(np.sqrt((self.squares * states[:, 0] ** 2 + states[:, 1] ** 2).sum(axis=1).max()))

    def error(self, steps: str) -> float:
        """The largest error of a run, relative to the largest energy norm."""
        found = jobs.run(self.job, *steps.split())[1][:, 1:].reshape(self.exact.shape)
        return self.largest_norm(found - self.exact) / self.largest_norm(self.exact)

    def best_fixed_step(self) -> str:
        """The flags with the fewest solves that meet the tolerance, to 2%."""
        for solves in 600 * 1.02 ** np.arange(100):
            for degree in (1, 3, 5, 7, 9):
                steps = f"-r {degree} --dt {self.job.t_end / round(2 * solves / (degree + 1))}"
                if self.error(steps) <= TOLERANCE:
                    return steps
        raise AssertionError("no fixed step meets the tolerance")


def earthquake(options: Options) -> None:
    job = workloads.earthquake(options)
    projection = Projection(job)
    for steps in (projection.best_fixed_step(), f"--tolerance {TOLERANCE}"):
        run, corner_error = jobs.solve(job, *steps.split())
        energy_error = projection.error(steps)
        assert max(corner_error, energy_error) <= TOLERANCE
        costs = {key: run.output[key] for key in ("r", "slabs", "factorizations", "solves", "seconds")}
        print(
            f"{steps}: {costs}, corner {corner_error:.1e}, energy norm of the projection {energy_error:.1e}"
        )


if __name__ == "__main__":
    run_sections(__doc__, [earthquake])
