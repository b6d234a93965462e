"""What generated code gains: steppers, banks of oscillators and kernels. See docs/performance.md."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
from eqsig.sdof import pseudo_response_spectra
from harness import Options, bench, run_sections
from models import Array
from pyyeti.srs import srs

Peer = Callable[[Array, float, Array], Array]

PERIODS = np.geomspace(0.01, 10, 1000)
DAMPING_RATIO = 0.05
ACCURACY = 1e-4
QUICK_SAMPLES = 100

# The peers see only samples, so they get the record upsampled by one of these factors.
REFINEMENTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)

# The reference misses at most this share of a peak between its samples.
REFERENCE_ERROR = 1e-6


def steppers(_: Options) -> None:
    results = bench("steppers")
    for size, loads in results.items():
        for load, times in loads.items():
            ours, theirs, setup = (times[key] * 1e9 for key in ("stepper", "integrator", "setup"))
            print(f"N = {size}, {load}: {ours:.1f} ns against {theirs:.0f} ns: {theirs / ours:.1f}x", end="")
            print(f"; built in {setup:.0f} ns")


def sine(options: Options) -> None:
    if options.quick:
        print("left out: its peers take minutes to build")
        return
    results = bench("sine")
    fastest = min(run["seconds"] for run in results["peers"].values() if run)
    for name, run in (results["ours"] | results["peers"]).items():
        if not run:
            print(f"{name}: no setting reaches the accuracy")
            continue
        print(
            f"{name}: {run['seconds'] * 1e3:.3f} ms at {run['setting']:.5g}, error {run['error']:.1e}", end=""
        )
        print(f"; {fastest / run['seconds']:.2f}x the fastest peer")


def bank(_: Options) -> None:
    results = {degree: bench("bank", degree) for degree in (3, 7)}
    for degree, times in results.items():
        for name, seconds in times.items():
            print(f"r = {degree}, {name}: {seconds * 1e6:.2f} us: {seconds / times['generated']:.2f}x")


def kernels(_: Options) -> None:
    times = bench("kernels")
    times["all"] = [sum(column) for column in zip(*times.values())]
    for name, (ours, theirs) in times.items():
        print(f"{name}: {ours * 1e9:.2f} ns against {theirs * 1e9:.2f} ns: {theirs / ours:.1f}x")


def by_pyyeti(samples: Array, step: float, periods: Array) -> Array:
    quality = 1 / (2 * DAMPING_RATIO)
    return np.asarray(
        srs(samples, 1 / step, 1 / periods, quality, stype="reldisp", rolloff=None, parallel="no")
    )


def by_eqsig(samples: Array, step: float, periods: Array) -> Array:
    return np.asarray(pseudo_response_spectra(samples, step, periods, DAMPING_RATIO)[0])


def peaks(peer: Peer, record: Array, refinements: Array) -> Array:
    """One call for all periods that have the same refinement. Periods with the refinement 0 are left out."""
    times, values = record
    found = np.zeros_like(PERIODS)
    for refinement in np.unique(refinements[refinements > 0]):
        dense = np.linspace(times[0], times[-1], int(refinement) * (len(times) - 1) + 1)
        group = refinements == refinement
        found[group] = peer(np.interp(dense, times, values), dense[1] - dense[0], PERIODS[group])
    return found


def reference(record: Array) -> Array:
    times, values = record
    rough = peaks(by_pyyeti, record, np.full_like(PERIODS, 8))
    # A sample half a step from a peak is lower by the fraction `curvature step^2 / 8`.
    curvature = (2 * np.pi / PERIODS) ** 2 + np.abs(values).max() / rough
    needed = (times[1] - times[0]) / np.sqrt(8 * REFERENCE_ERROR / curvature)
    return peaks(by_pyyeti, record, 2 ** np.ceil(np.log2(needed)))


def least_refinements(record: Array, exact: Array) -> Array:
    """The least upsampling for each period, found from the exact answer, which no user would have."""
    least = np.zeros_like(PERIODS)
    for refinement in REFINEMENTS:
        found = peaks(by_pyyeti, record, np.where(least == 0, refinement, 0))
        least[np.abs(found / exact - 1) <= ACCURACY] = refinement
    assert least.min() > 0
    return least


def spectrum(options: Options) -> None:
    file = options.folder / "record.csv"
    record = np.loadtxt(options.record, delimiter=",", skiprows=1).T
    if options.quick:
        # The peers stop at the last sample, so the record is padded with zeros for the free vibration.
        record = record[:, record[0] <= record[0, QUICK_SAMPLES] + PERIODS[-1] / 2]
        record[1, QUICK_SAMPLES:] = 0
    np.savetxt(file, record.T, delimiter=",")
    exact = reference(record)
    least = least_refinements(record, exact)
    rivals = {
        f"{name}, {label}": partial(peaks, peer, record, refinements)
        for label, refinements in (("refined", least), ("at the samples", np.ones_like(least)))
        for name, peer in (("pyYeti", by_pyyeti), ("eqsig", by_eqsig))
    }
    accuracies = {"dg": ACCURACY, "dg, to 1e-8": 1e-8}
    times: dict[str, list[float]] = {name: [] for name in (*accuracies, *rivals)}
    spectra = {}
    for _ in range(options.rounds):
        for name, accuracy in accuracies.items():
            ours = bench("spectrum", file, DAMPING_RATIO, accuracy, *PERIODS)
            spectra[name] = ours["displacements"]
            times[name].append(ours["seconds"])
        for name, rival in rivals.items():
            start = time.perf_counter()
            spectra[name] = rival()
            times[name].append(time.perf_counter() - start)
    for name, found in spectra.items():
        error, seconds = np.abs(found / exact - 1).max(), median(times[name])
        assert error <= ACCURACY or name.endswith("at the samples"), name
        print(f"{name}: {seconds * 1e3:.1f} ms, error {error:.1e}: {seconds / median(times['dg']):.1f}x ours")


if __name__ == "__main__":
    run_sections(__doc__, [steppers, sine, bank, kernels, spectrum])
