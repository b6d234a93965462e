"""Writes the building and the records that the manual uses, into the current folder. Needs NumPy and SciPy.

The building has ten rigid floors, each of which sways on the springy storey below it. Unknown k is the sideways
displacement of floor k, so 10 is the roof. The units are kg, m and s.

The records are made up, and are no basis for a design. Each is random shaking of the rock, filtered by the soil
(the spectrum of Kanai and Tajimi), without its slowest part (Clough and Penzien), that swells and dies away.
"""

import random
from dataclasses import dataclass

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.typing import NDArray

FLOORS = 10
FLOOR_MASS = 2e5
STOREY_HEIGHT = 3.5
# The storeys' stiffnesses, from the ground up, give a lowest frequency of about 1 Hz.
STOREY_STIFFNESSES = np.linspace(4.4e8, 2.15e8, FLOORS)

# The high-pass filter's frequency in Hz, and its damping ratio. Slower motion would make the ground drift.
SLOW_FILTER = (0.25, 0.6)

# As shares of the duration: when the strong shaking starts and ends, and the time in which it then falls by e.
STRONG_FROM = 0.07
STRONG_UNTIL = 0.3
DECAY_TIME = 0.25


@dataclass
class Record:
    name: str
    seed: int
    duration: float
    spacing: float
    peak_in_g: float
    soil_hertz: float
    soil_damping_ratio: float

    def times(self) -> NDArray[np.float64]:
        return self.spacing * np.arange(round(self.duration / self.spacing) + 1.0)

    def amplitudes(self, hertz: NDArray[np.float64]) -> NDArray[np.float64]:
        soil = hertz / self.soil_hertz
        soil_damping = 2j * self.soil_damping_ratio * soil
        slow = hertz / SLOW_FILTER[0]
        through_soil = (1 + soil_damping) / (1 - soil**2 + soil_damping)
        without_drift = slow**2 / (1 - slow**2 + 2j * SLOW_FILTER[1] * slow)
        return np.asarray(np.abs(through_soil * without_drift))

    def accelerations(self) -> NDArray[np.float64]:
        share = self.times() / self.duration
        hertz = np.fft.rfftfreq(len(share), self.spacing).astype(float)
        # Python promises the same numbers from a seed in every version, and NumPy does not.
        generator = random.Random(self.seed)
        phases = 2 * np.pi * np.array([generator.random() for _ in hertz])
        steady = np.fft.irfft(self.amplitudes(hertz) * np.exp(1j * phases), len(share))
        swell = np.minimum(share / STRONG_FROM, 1) ** 2
        decay = np.exp(-np.maximum(share - STRONG_UNTIL, 0) / DECAY_TIME)
        shaking = steady * swell * decay
        return np.asarray(self.peak_in_g * shaking / np.abs(shaking).max())

    def write(self) -> None:
        rows = zip(self.times(), self.accelerations())
        with open(self.name, "w") as file:
            file.write("time (s),acceleration (g)\n")
            file.writelines(f"{time:.2f},{value:z.5f}\n" for time, value in rows)


RECORDS = [
    Record("quake.csv", 1, duration=30, spacing=0.02, peak_in_g=0.32, soil_hertz=2.5, soil_damping_ratio=0.6),
    Record("rock.csv", 2, duration=40, spacing=0.01, peak_in_g=0.45, soil_hertz=4, soil_damping_ratio=0.6),
    Record("clay.csv", 3, duration=50, spacing=0.01, peak_in_g=0.2, soil_hertz=1, soil_damping_ratio=0.3),
]


def write_building() -> None:
    # Row k gives the sway of storey k: its floor's displacement less that of the floor below.
    sways = sp.csr_matrix(sp.eye(FLOORS) - sp.eye(FLOORS, k=-1))
    stiffness = sways.T @ sp.diags(STOREY_STIFFNESSES) @ sways
    scipy.io.mmwrite("mass.mtx", FLOOR_MASS * sp.eye(FLOORS), " kg", symmetry="symmetric")
    scipy.io.mmwrite("stiffness.mtx", stiffness, " N/m", symmetry="symmetric")
    with open("observed.csv", "w") as file:
        file.write("," + ",".join(f"floor{floor + 1}" for floor in range(FLOORS)) + "\n")
        first_storey = sways.toarray()[0]
        rows = {"drift": first_storey / STOREY_HEIGHT, "base_shear": first_storey * STOREY_STIFFNESSES[0]}
        file.writelines(f"{name},{','.join(f'{x:.9g}' for x in row)}\n" for name, row in rows.items())


if __name__ == "__main__":
    write_building()
    for record in RECORDS:
        record.write()
