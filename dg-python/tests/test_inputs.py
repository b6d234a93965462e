"""Every real matrix goes in unchanged, and all else is refused by name."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from known import chain, error, exact

import dgtime

M, K = chain(4)
# K is made unsymmetric, so that transposing it by mistake would show.
K[0, 1] += 20
pytestmark = pytest.mark.filterwarnings("ignore:the stiffness is not symmetric")

START = np.array([1.0, 0, -2, 3])
T = np.linspace(0, 1, 11)
EXPECTED = exact(M, K, T, u0=START)[0]

FORMATS = ("csr", "csc", "coo", "bsr", "dia", "lil", "dok")
DTYPES = (np.int8, np.int64, np.float32, np.float64, np.longdouble)


def scrambled(kind, index_type, dtype):
    """K as two halves of each entry, in falling order."""
    sorted_form = kind(K)
    starts = 2 * sorted_form.indptr
    order = np.concatenate([np.tile(np.arange(a, b)[::-1], 2) for a, b in zip(starts // 2, starts[1:] // 2)])
    matrix = kind(((sorted_form.data[order] / 2).astype(dtype), sorted_form.indices[order], starts), K.shape)
    matrix.indices, matrix.indptr = matrix.indices.astype(index_type), matrix.indptr.astype(index_type)
    return matrix


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1).reshape(values.shape)


def stiffnesses():
    for name in FORMATS:
        for kind in ("array", "matrix"):
            yield from (getattr(sp, f"{name}_{kind}")(K.astype(dtype)) for dtype in DTYPES)
    for kind in (sp.csr_array, sp.csc_matrix):
        for index_type in (np.int32, np.int64):
            yield from (scrambled(kind, index_type, dtype) for dtype in (np.int16, np.float64))
    yield scrambled(sp.csr_array, np.int32, np.float32).tocoo()
    yield from (K.astype(dtype) for dtype in (*DTYPES, np.float16, ">f8", object))
    yield from (K.tolist(), tuple(map(tuple, K)), np.asfortranarray(K), sp.csr_matrix(K).todense())
    yield from (np.repeat(K, 2, axis=1)[:, ::2], K[::-1].copy()[::-1], unaligned(K), np.ma.array(K))
    yield [[Fraction(value) for value in row] for row in K]


@pytest.mark.parametrize("stiffness", list(stiffnesses()))
def test_any_real_matrix_goes_in_and_is_not_changed(stiffness):
    before = pickle.dumps(stiffness)
    r = dgtime.solve(M, stiffness, u0=START, t_eval=T, dt=0.02)
    assert error(r.u, EXPECTED) < 1e-9
    assert pickle.dumps(stiffness) == before


def test_unsigned_and_boolean_entries_are_numbers():
    for identity in (sp.identity(2, np.uint8), np.eye(2, dtype=bool), sp.csr_array(np.eye(2, dtype=bool))):
        r = dgtime.solve(identity, identity, u0=np.array([True, False]), t_end=1, dt=0.1)
        assert r.u[-1] == pytest.approx([np.cos(1), 0], abs=1e-11)


@pytest.mark.parametrize(
    "start",
    [
        START.astype(np.int8),
        START[:, None],
        START[None],
        START[::-1].copy()[::-1],
        unaligned(START),
        sp.csc_array(START[:, None]),
        {0: 1, 2: -2, np.int64(3): 3},
    ],
)
def test_any_real_vector_goes_in_and_is_not_changed(start):
    before = pickle.dumps(start)
    assert error(dgtime.solve(M, K, u0=start, t_eval=T, dt=0.02).u, EXPECTED) < 1e-9
    assert pickle.dumps(start) == before


def broken_indices():
    matrix = sp.csr_array(K)
    matrix.indices[0] = 9
    return matrix


RECORD = ([0, 1], [1, 1])
GROUND = {"ground_motion": RECORD, "influence": START}

WRONG_TYPES = [
    ({"M": M + 0j}, "`M` is complex"),
    ({"K": sp.csr_array(1j * K)}, "`K` is complex"),
    ({"D": [[1j, None]]}, "`D` must be made of real numbers"),
    ({"M": None}, "`M` must be made of real numbers"),
    ({"K": "K.mtx"}, "`K` must hold real numbers"),
    ({"u0": START * 1j}, "`u0` is complex"),
    ({"v0": {0.5: 1}}, "`v0` must be indices"),
    ({"t_end": "1"}, "`t_end` must hold real numbers"),
    ({"t_eval": T + 0j}, "`t_eval` is complex"),
    ({"load": "sin(t)"}, "`load` has one value at a time"),
    ({"load": (START, T)}, "an array is no signal"),
    ({"load": ("sin(t)", START)}, "`load` has its signal first"),
    ({"ground_motion": "sin(t)", "influence": range(len(START))}, "a weight for each unknown"),
    ({"M": __file__}, "`M` names a file"),
    ({"observe": __file__}, "`observe` names a file"),
    ({"load": [START, np.sin]}, "give a term as a tuple"),
    ({"load": (START, 1j)}, r"`load` must be a formula"),
    ({"load": (START, ([0, 1], [1j, 1]))}, r"`load` is no table .*complex"),
    ({"load": (START, lambda t: 1j)}, r"`load\(t\)` is complex"),
    ({"load": lambda t: None}, r"`load\(t\)` must be made of real numbers, not None"),
    ({"ground_motion": T}, "`ground_motion` must be a formula"),
    ({"ground_motion": [0.1, 0.2]}, "`ground_motion` has values without times"),
    ({"suite": "records"}, "`suite` must be a list"),
    ({"prescribe": [0, "t"]}, r"`prescribe\[0\]` must be a tuple"),
    ({"prescribe_acceleration": (0, "t")}, r"`prescribe_acceleration` must be a Table"),
    ({"dofs": [1.0]}, "`dofs` must be indices"),
    ({"fix": "1,2"}, "`fix` must be indices"),
    ({"fields": 3}, "`fields` must be some of the letters"),
    ({"links": [(0, "x")]}, r"`links\[0\]` must be a Link"),
    ({"force": "u^3"}, "`force` must be callable"),
    ({"events": [1]}, r"`events\[0\]` must be callable"),
    ({"events": lambda t, u, v: u[0] < 0}, "must change its sign"),
    ({"degree": 2.5}, "`degree` must be a whole number"),
    ({"check": "no"}, "`check` must be True or False"),
    ({"memory_limit": "8GB"}, "`memory_limit` must hold real numbers"),
]

WRONG_VALUES = [
    ({"M": np.ones(4)}, r"`M` has shape \(4,\).*diags"),
    ({"M": np.zeros((0, 0))}, r"`M` has shape \(0, 0\)"),
    ({"K": sp.csr_array(K[:3])}, r"`K` has shape \(3, 4\)"),
    ({"K": np.eye(3)}, "`K` is 3 x 3, but `M` is 4 x 4"),
    ({"K": [[1, 2], [3]]}, "`K` has rows of different lengths"),
    ({"K": broken_indices()}, "`K`: invalid sparse matrix"),
    ({"D": np.zeros((4, 4, 4))}, "`D` has shape"),
    ({"D": np.diag([0, 0, np.nan, 0])}, "`D` has nan in row 2, column 2"),
    ({"D": np.ma.masked_equal(K, 0)}, "`D` has masked entries"),
    ({"M": np.diag([1, 1, -1, 1])}, "negative at row 2:"),
    ({"u0": np.ones((2, 2))}, r"`u0` has shape \(2, 2\), but the model has 4 unknowns"),
    ({"v0": [0, np.inf, 0, 0]}, "`v0` has inf at index 1"),
    ({"static_start": True}, "`static_start` takes the place"),
    ({"rayleigh": 0.1}, "`rayleigh` must be 2 numbers"),
    ({"rayleigh_ratio": (5, 1, 2)}, "`rayleigh_ratio`: .*5% is 0.05"),
    ({"rayleigh": (0, 0), "rayleigh_ratio": (0, 1, 2)}, "exclude each other"),
    ({"modal_damping": 0.05, "dt": 0.1}, "`modal_damping` would be a dense matrix"),
    ({"load": np.ones((4, 11)), "t_eval": T}, r"`load` has shape \(4, 11\), but must be \(11, 4\)"),
    ({"load": np.ones((11, 4))}, "give `t_eval`"),
    ({"load": dgtime.Table(T, np.ones((11, 3)))}, "`load` has 3 columns"),
    ({"load": [(START, "t"), (START, "sine(t)")]}, r"`load\[1\]`: .*sine"),
    ({"load": (START, ([1, 0], [0, 0]))}, "`t` has 0.0 after 1.0"),
    ({"load": lambda t: [t, t]}, r"`load\(t\)` has shape \(2,\)"),
    ({"load": (START, lambda t: [t, t])}, r"`load\(t\)` must be one number"),
    ({"influence": START}, "need a `ground_motion`"),
    ({"absolute": True}, "`absolute` needs `ground_motion`"),
    ({**GROUND, "suite": [RECORD]}, "exclude each other"),
    ({**GROUND, "motion_scale": [1, 2]}, "`motion_scale` has 2 numbers"),
    ({**GROUND, "ground_motion": [RECORD, RECORD]}, "a vector for each of the 2 ground motions"),
    ({"suite": []}, "`suite` is empty"),
    ({"prescribe": (0, np.sin)}, "needs its velocity too"),
    ({"prescribe": (1, "t"), "fix": [0, 1]}, "unknown 1 is held twice"),
    ({"dofs": [4]}, "`dofs` names unknown 4, but they count from 0 to 3"),
    ({"fix": [1, 0, 0, 0]}, "`fix` looks like a mask"),
    ({"links": dgtime.Link((0, -1), "x")}, r"`links\[0\]` names unknown -1"),
    ({"load": (2, "t")}, "give {2: 1}"),
    ({"dofs": []}, "`dofs` is empty"),
    ({"fix": [True, False]}, "`fix` is a mask of length 2"),
    ({"fields": "ux"}, "`fields` is 'ux'"),
    ({"observe": np.ones((2, 3))}, "`observe` has 3 columns, but the model has 4 unknowns"),
    ({"links": dgtime.Link((0, 4), "x")}, r"`links\[0\]` names unknown 4"),
    ({"links": dgtime.Link(0, "y")}, r"`links\[0\]`: .*y"),
    ({"links": dgtime.Link(0, dgtime.Bilinear(-1, 1))}, r"`links\[0\]`: .*stiffness"),
    ({"links": dgtime.Link(0, "x"), "link_columns": ["base"]}, "`link_columns` has 'base'"),
    ({"links": dgtime.Link(0, "x"), "scheme": "dg2"}, "needs dG1"),
    ({"tangent": lambda t, u, v: K}, "`tangent` needs a `force`"),
    ({"force": lambda t, u, v: u, "tangent": lambda t, u, v: np.eye(3)}, r"`tangent\(t, u, v\)` is 3 x 3"),
    ({"events": lambda t, u, v: u}, r"`events\[0\]\(t, u, v\)` must be one number"),
    ({"t_end": None}, "`t_end` is needed"),
    ({"t_end": -1}, "`t_end` is -1.0"),
    ({"t_eval": [0, 2]}, "`t_eval` goes on to 2, but `t_end` is 1"),
    ({"t_eval": [0.5, 0.2]}, "`t_eval` has 0.2 after 0.5"),
    ({"t_eval": []}, "`t_eval` is empty"),
    ({"dt": np.nan}, "`dt` is nan"),
    ({"dt": 0.1, "accuracy": 1e-3}, "`accuracy` and `dt` exclude each other"),
    ({"accuracy": 1e-20}, "`accuracy` is 1e-20"),
    ({"route": "modes"}, "`route` is 'modes'"),
    ({"scheme": "newmark"}, "`scheme` is 'newmark'"),
    ({"degree": 10**30}, "degree"),
    ({"threads": 0}, "`threads` is 0"),
]


@pytest.mark.parametrize(
    ("kind", "keywords", "message"),
    [(TypeError, *case) for case in WRONG_TYPES] + [(ValueError, *case) for case in WRONG_VALUES],
)
def test_bad_input_is_refused_by_name(kind, keywords, message):
    with pytest.raises(kind, match=message):
        dgtime.solve(**{"M": M, "K": K, "u0": START, "t_end": 1, **keywords})


ODDITIES = [
    None,
    0,
    -1,
    1e308,
    5e-324,
    np.nan,
    10**400,
    1j,
    "",
    "x",
    [],
    [[]],
    (),
    (0, 0),
    {},
    object(),
    np.ones(4),
]


@pytest.mark.filterwarnings("ignore::dgtime.InputWarning", "ignore::dgtime.AccuracyWarning")
@pytest.mark.parametrize("keyword", dgtime.solve.__kwdefaults__)
def test_no_odd_value_of_any_keyword_meets_a_panic_or_gives_nan(keyword):
    # These values are left out, since they are valid and would only take very long.
    endless = {"t_end": 1e308, "dt": 5e-324}
    for value in (value for value in ODDITIES if value is not endless.get(keyword, keyword)):
        try:
            r = dgtime.solve(**{"M": M, "K": K, "u0": START, "t_end": 1, "dt": 0.1, keyword: value})
        except (TypeError, ValueError, MemoryError, FileNotFoundError, dgtime.Error) as refusal:
            assert "bug" not in str(refusal), value
        else:
            assert np.isfinite(r.u).all(), value
