"""Holds the error of each column below the figure that is reported for it, on seeded random models.

They have each kind of damping, support, start and load that a bound covers. The exact answer is the exponential of the
model's matrix, with the signals as further states.
"""

import json
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.linalg as la
from exact import Model
from program import dg, write

ROWS = 200
MODELS_IN_A_TEST = 30
DAMPINGS = ("none", "rayleigh", "mass", "modal", "dampers", "gyroscopic")

# The exact answer's own rounding, as a share of a field's largest peak.
REFERENCE = 1e-10

# The states of the signals: a table and its slope, a wave and its cosine, and a constant. A smooth signal has the sine
# and the cosine of twice the frequency in place of the first two.
TABLE, SLOPE, SINE, COSINE, ONE = range(5)


def assembled(random, size, element, share=1.0, reach=1):
    matrix = np.zeros((size, size))
    for i in np.flatnonzero(random.random(size - reach) < share):
        matrix[np.ix_(*[[i, i + reach]] * 2)] += random.uniform(0.3, 1.3) * np.array(element)
    return matrix


@dataclass
class Case:
    flags: str
    damping: str
    exact: list


def random_case(seed, route, is_smooth, iterates):
    random = np.random.default_rng(seed)
    size, t_end, kind = int(random.integers(20, 90)), random.uniform(2, 12), DAMPINGS[seed % len(DAMPINGS)]
    spring = [[1, -1], [-1, 1]]
    stiffness = 10 ** random.uniform(1.5, 4) * (
        assembled(random, size, spring) + assembled(random, size, spring, 0.2, 3)
    )
    support = random.choice(["free", "spring", "fixed", "shaken"])
    stiffness[0, 0] *= 1 + (support == "spring")
    mass_kind = random.choice(["consistent", "lumped", "singular"] + ["lumped", "blocks"] * iterates)
    mass = assembled(
        random, size, [[1 / 3, 1 / 6], [1 / 6, 1 / 3]] if mass_kind == "consistent" else np.eye(2) / 2
    )
    if mass_kind == "blocks":
        mass += np.kron(np.ones((3, 3)), np.diag(random.uniform(0, 0.3, size // 3 + 1)))[:size, :size]
    massless = (np.arange(size) % 3 == 2) & (mass_kind == "singular")
    mass[massless] = 0
    a, b = {"rayleigh": (0.2, 10 ** random.uniform(-3.5, -2)), "mass": (0.3, 0)}.get(kind, (0, 0))
    ratio = 0.03 * (kind == "modal")
    dampers = assembled(random, size, spring, 0.2) + np.diag(random.random(size) < 0.05)
    spin = np.eye(size, k=2) - np.eye(size, k=-2)
    matrix = {"dampers": 3 * dampers, "gyroscopic": spin + 0.3 * dampers}.get(kind, 0 * spin)
    matrix[massless], matrix[:, massless] = 0, 0
    write(M=mass, K=stiffness, D=matrix)
    flags = f"--mass M --stiffness K --t-end {t_end!r} --sample-dt {t_end / ROWS!r} --rayleigh {a},{b!r}"
    flags += " --damping D" * bool(matrix.any()) + f" --modal-damping {ratio}" * bool(ratio)

    omega = random.uniform(0.5, 12)
    times = t_end / ROWS * np.arange(ROWS + 1)
    table = np.repeat(np.r_[0, random.normal(size=ROWS // 2)], 2)[1:]
    np.savetxt("table.csv", np.c_[times, table], delimiter=",")
    forces, unit = np.zeros((size, 5)), np.eye(5)
    # Each signal's flag, and its share of each state. The states follow `x' = turning x`.
    turning = omega * (np.outer(unit[SINE], unit[COSINE]) - np.outer(unit[COSINE], unit[SINE]))
    turning[TABLE, SLOPE] = 1
    wave = (f"sin({omega!r}*t)", unit[SINE])
    signals = [
        ("--load-history table.csv", unit[TABLE]),
        (f"--load-expr '{wave[0]}'", wave[1]),
        ("--load-expr 1", unit[ONE]),
    ]
    if is_smooth:
        turning[TABLE, SLOPE], turning[SLOPE, TABLE] = 2 * omega, -2 * omega
        wave = (f"8*sin({omega / 2!r}*t)^4", 3 * unit[ONE] - 4 * unit[COSINE] + unit[SLOPE])
        signals = [(f"--load-expr '{wave[0]}'", wave[1])] * 3
    for index in random.choice(3, random.integers(1, 3), replace=False):
        point = np.eye(size)[random.choice(np.flatnonzero(~massless[1:])) + 1]
        force = mass.sum(axis=1) if random.random() < 0.5 else point
        forces += np.outer(force, signals[index][1])
        np.savetxt(f"force{index}.txt", force)
        flags += f" --load-vector force{index}.txt {signals[index][0]}"
    held = int(support in ("fixed", "shaken"))
    flags += {"fixed": " --fix 1", "shaken": f" --prescribe 1 --prescribe-expr '0.01*{wave[0]}'"}.get(
        support, ""
    )
    start = np.zeros((2, size))
    if random.random() < 0.3 and mass_kind != "singular" and not is_smooth:
        start = random.normal(size=(2, 1)) * 0.1 * np.sin(np.arange(size) * np.pi / size) ** 2
        write(u0=start[0], v0=start[1])
        flags += " --u0 u0 --v0 v0"

    # The state has the modes, their velocities, the massless shapes and the signals.
    free = slice(held, None)
    model = Model(mass[free, free], stiffness[free, free], None, 1.0)
    modes, statics = model.shapes, model.massless
    squares = np.where(model.squares > 1e-8, model.squares, 0)
    count, creeping = len(squares), statics.shape[1]
    q, v, y, g = np.split(np.eye(2 * count + creeping + 5), np.cumsum([count, count, creeping]))
    pulls = (
        -0.01
        * (support == "shaken")
        * np.array([own[:, 0] for own in (stiffness, a * mass + b * stiffness + matrix, mass)])
    )
    motion = np.array([wave[1], wave[1] @ turning, wave[1] @ turning @ turning])
    forces += pulls.T @ motion
    of_ratio = 2 * ratio * (modes.T @ pulls[0][free]) / np.sqrt(np.where(squares > 0, squares, np.inf))
    on_modes = modes.T @ forces[free] + np.outer(of_ratio, motion[1])
    damping = np.diag(a + b * squares + 2 * ratio * np.sqrt(squares)) + modes.T @ matrix[free, free] @ modes
    rates = q.T @ v + v.T @ (on_modes @ g - squares[:, None] * q - damping @ v)
    rates += g.T @ turning @ g
    static = statics.T @ forces[free] @ g
    if b:
        rates += y.T @ (static - y) / b
    outputs = np.vstack(
        [0.01 * (support == "shaken") * motion[:held] @ g, modes @ q + statics @ (y if b else static)]
    )
    state = (start[:, free] @ model.mass @ modes).ravel() @ np.vstack([q, v]) + g[COSINE] + g[ONE] + g[SLOPE]
    step, states = la.expm(rates * times[1]), []
    for slope in np.diff(table) / times[1]:
        if not is_smooth:
            state[SLOPE - 5] = slope
        states += [state] * (not states) + [step @ state]
        state = states[-1].copy()
    unknowns = np.sort(random.choice(size, 3, replace=False)) if random.random() < 0.6 else np.arange(size)
    orders = [(0,), (0,), (0, 1), (0, 1, 2)][random.integers(4)]
    flags += (
        f" --dofs {','.join(map(str, unknowns + 1))} --fields {','.join('uva'[order] for order in orders)}"
    )
    flags += " --solver iterative" * iterates
    # Dense matrices of the model's size do not fit in this, so it takes Krylov vectors while those do.
    if route:
        flags += f" --route {route}"
    elif not iterates and seed // len(DAMPINGS) % 2:
        flags += f" --memory-limit {(250 if matrix.any() else 60) * size * size}B --route subspace"
    exact = [
        np.array(states) @ (outputs[unknowns] @ np.linalg.matrix_power(rates, order)).T for order in orders
    ]
    return Case(f"{flags} --accuracy {random.choice([1e-2, 1e-4, 1e-6])}", kind, exact)


def judge(seed, route=None, is_smooth=False, iterates=False):
    """For each column, its true error, the reported one and whether that is a bound."""
    case = random_case(seed, route, is_smooth, iterates)
    run = dg(f"solve {case.flags} --output out.npy --format json --threads 1")
    assert run.status in (0, 3), f"{seed}: {run.stderr}"
    peaks = json.loads(run.stdout)["peaks"]
    sizes = np.abs([peak["value"] for peak in peaks]).reshape(len(case.exact), -1)
    largest = sizes.max(axis=1, keepdims=True)
    errors = np.abs(np.load("out.npy")[:, 1:] - np.hstack(case.exact)).max(axis=0).reshape(sizes.shape)
    errors = (errors - REFERENCE * largest) / np.maximum(sizes, 1e-3 * largest)
    reported, is_bound = (
        np.array([peak[key] for peak in peaks]).reshape(sizes.shape) for key in ("accuracy", "is_bound")
    )
    return case, run, errors, reported, is_bound


@pytest.mark.parametrize("first", range(0, 300, MODELS_IN_A_TEST))
def test_no_column_of_a_random_model_is_further_off_than_is_reported(first):
    for seed in range(first, first + MODELS_IN_A_TEST):
        case, run, errors, reported, is_bound = judge(seed)
        assert (errors <= reported).all(), seed
        if "--memory-limit" not in case.flags:
            assert run.status == 0, seed
            assert is_bound[0].all() or case.damping not in ("rayleigh", "modal"), seed


@pytest.mark.parametrize(("seeds", "is_smooth"), [(range(300, 390), True), (range(390, 420), False)])
def test_no_column_is_further_off_than_is_reported_on_full_slabs(seeds, is_smooth):
    bounded = set()
    for seed in (seed for seed in seeds if DAMPINGS[seed % len(DAMPINGS)] != "modal"):
        case, run, errors, reported, is_bound = judge(seed, "full", is_smooth)
        assert run.status == 0 and (errors <= reported).all(), seed
        bounded |= {case.damping} if is_bound.all() else set()
    assert not is_smooth or bounded >= {"none", "rayleigh", "dampers", "gyroscopic"}


@pytest.mark.parametrize(("first", "route"), [(420, None), (480, None), (540, "full")])
def test_no_column_is_further_off_than_is_reported_without_a_factor(first, route):
    methods = set()
    for seed in range(first, first + 2 * MODELS_IN_A_TEST):
        if route is None or DAMPINGS[seed % len(DAMPINGS)] != "modal":
            _, run, errors, reported, is_bound = judge(seed, route, seed % 4 == 0, iterates=True)
            assert (errors <= reported).all(), seed
            solver = json.loads(run.stdout)["solver"]
            methods |= {(word, bool(is_bound[0].all())) for word in solver.split()}
    assert methods >= {("conjugate", False), ("BiCGStab", False)}
    assert route or methods >= {("products", True), ("conjugate", True)}
