"""`read` and `read_model`."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from known import chain

import dgtime

M, K = chain(4)

PEER = """PEER NGA STRONG MOTION DATABASE RECORD
A made-up record
{} TIME SERIES IN UNITS OF {}
NPTS=    4, DT=   .0100 SEC
  .1000000E-02  -.2000000E-02   .3000000E-02   .0000000E+00
"""


def written(name, text):
    Path(name).write_text(text)
    return name


def test_what_scipy_and_numpy_write_is_read_back():
    scipy.io.mmwrite("K.mtx", sp.coo_array(K))
    scipy.io.savemat("model.mat", {"M": M, "K": sp.csc_array(K)})
    sp.save_npz("K.npz", sp.csc_array(K))
    np.save("K.npy", K)
    np.savetxt("K.csv.gz", K, delimiter=",")
    for path in (Path("K.mtx"), "model.mat:K", "K.npz", "K.npy", "K.csv.gz"):
        matrix = dgtime.read(path)
        assert isinstance(matrix, sp.csr_array)
        assert np.array_equal(matrix.toarray(), K)


@pytest.mark.skipif(sp.coo_array([1]).ndim != 1, reason="this SciPy has no sparse vectors")
@pytest.mark.parametrize("form", [sp.coo_array, sp.csr_array])
def test_a_sparse_vector_of_scipy_is_read_back(form):
    sp.save_npz("f.npz", form(np.array([4, 0, 0, -1.5, 0])))
    assert dgtime.read("f.npz").tolist() == [4, 0, 0, -1.5, 0]


def test_the_kind_is_found_from_the_shape_unless_it_is_given():
    column = written("column.txt", "1.5\n2.5\n-1\n")
    assert dgtime.read(column).tolist() == [1.5, 2.5, -1]
    assert dgtime.read(column, "matrix").shape == (3, 1)
    assert dgtime.read(column, history_dt=0.5).t.tolist() == [0, 0.5, 1]
    table = written("motion.csv", "t,east,north\n0,1.5,4\n0.5,2,5\n1,3,6\n2,0,7\n")
    assert dgtime.read(f"{table}:north").values.tolist() == [4, 5, 6, 7]
    assert dgtime.read(f"{table}:north", "vector").tolist() == [4, 5, 6, 7]
    with pytest.raises(ValueError, match="as a record, .*east"):
        dgtime.read(table)
    np.save("rows.npy", K[:3])
    assert dgtime.read("rows.npy").shape == (3, 4)


@pytest.mark.parametrize("width", range(2, 7))
def test_rows_are_no_entries_if_they_are_named_or_said_to_be_dense(width):
    # The values fall, so that they cannot be taken for times or for an index.
    rows = -np.arange(2 * width).reshape(2, width)
    first, second = (",".join(map(str, row)) for row in rows)
    header = "".join(f",floor{k}" for k in range(width))
    named = written("named.csv", f"{header}\ndrift,{first}\nshear,{second}\n")
    assert np.array_equal(dgtime.read(named).toarray(), rows)
    bare = written("bare.csv", f"{first}\n{second}\n")
    assert np.array_equal(dgtime.read(bare, layout="dense").toarray(), rows)


def test_a_scale_for_g_is_refused_if_the_record_has_another_unit():
    record = dgtime.read(written("a.csv", "t,acc (cm/s2)\n0,0\n1,30\n2,0\n"))
    with pytest.raises(
        ValueError, match=r"`suite\[1\]` is in cm/s2, but its scale 9.81 is that of a record in g"
    ):
        dgtime.solve(1, 1, suite=[record, record], motion_scale=[0.01, 9.81])
    with pytest.raises(ValueError, match="`record` is in cm/s2"):
        dgtime.spectrum(record, [1], motion_scale=9.81)


def test_a_record_whose_unit_is_in_doubt_is_no_matrix_and_needs_its_unit():
    path = written("a.csv", "t,acc (g x 1000)\n0,0\n1,30\n2,0\n")
    with pytest.raises(ValueError, match="pass a `record_unit` to `read`"):
        dgtime.read(path)
    assert repr(dgtime.read(path, record_unit="mg")).endswith("peak 0.03 g>")


def test_a_saved_model_is_read_back_with_all_digits_and_its_labels():
    np.save("K.npy", K / 3)
    model = dgtime.read_model("K.npy", "K.npy", "K.npy", dof_map=written("map", "7 1\n7 2\n9 PRES\n9 HDSP\n"))
    model.save("new/model")
    files = [Path("new/model", name) for name in ("mass.mtx", "stiffness.mtx", "damping.mtx", "dofs.txt")]
    again = dgtime.read_model(*files[:3], dof_map=files[3])
    assert np.array_equal(again.D.toarray(), K / 3) and again.labels == ["7:1", "7:2", "9:8", "9:HDSP"]


def test_a_record_keeps_what_its_file_states():
    acceleration = dgtime.read(written("a.AT2", PEER.format("ACCELERATION", "G")))
    assert (acceleration.unit, acceleration.quantity) == ("g", "acceleration")
    assert acceleration.values.tolist() == [0.001, -0.002, 0.003, 0]
    displacement = dgtime.read(written("d.DT2", PEER.format("DISPLACEMENT", "CM")))
    assert (displacement.unit, displacement.quantity) == ("cm", "displacement")
    with pytest.raises(ValueError, match="`ground_motion` holds displacements"):
        dgtime.solve(1, 1, ground_motion=displacement, motion_scale=0.01)
    with pytest.raises(ValueError, match="in units of g: pass `motion_scale`"):
        dgtime.solve(1, 1, ground_motion=acceleration)
    with pytest.raises(ValueError, match="`prescribe_acceleration` is in units of g"):
        dgtime.solve(M, K, prescribe_acceleration=(0, acceleration))
    with pytest.warns(dgtime.InputWarning, match="its load vector must hold that factor"):
        dgtime.solve(1, 1, load=acceleration)
    with pytest.raises(ValueError, match="`prescribe` is in cm"):
        dgtime.solve(M, K, prescribe=(0, displacement), fields="u")
    assert repr(dgtime.spectrum(acceleration)).endswith(" g>")
    with pytest.raises(ValueError, match="pass what `dgtime.read` gives"):
        dgtime.solve(1, 1, ground_motion="a.AT2")


@pytest.mark.parametrize(
    ("text", "advice", "settings", "expected"),
    [
        ("0 0 2.5\n1 1 3.5\n", "zero_based=True", {"zero_based": True}, [[2.5, 0], [0, 3.5]]),
        ("1 1 2\n2 2 3\n3 3 4\n", "layout='entries'", {"layout": "entries"}, np.diag([2, 3, 4])),
        ("2 1 2.5\n", "triangle='symmetric' or triangle='skew'", {"triangle": "skew"}, [[0, -2.5], [2.5, 0]]),
    ],
)
def test_an_ambiguous_file_names_the_keyword_that_settles_it(text, advice, settings, expected):
    path = written("K.txt", text)
    with pytest.raises(ValueError, match=advice):
        dgtime.read(path, "matrix")
    assert np.array_equal(dgtime.read(path, **settings).toarray(), expected)


def test_faults_name_the_file_and_doubts_are_warnings():
    with pytest.raises(FileNotFoundError) as raised:
        dgtime.read("none.mtx")
    assert raised.value.filename == "none.mtx"
    with pytest.raises(ValueError, match=r"K\.mtx.*3"):
        dgtime.read(written("K.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 x\n"))
    with pytest.warns(dgtime.InputWarning, match="turned into seconds"):
        assert dgtime.read(written("a.csv", "time (ms),a\n0,1\n10,2\n20,1\n")).t[-1] == 0.02


def test_a_model_finds_unknowns_and_reads_further_files_by_label():
    np.save("M.npy", M)
    np.save("K.npy", K)
    model = dgtime.read_model("M.npy", "K.npy", "M.npy", dof_map=written("dofs.txt", "7 1\n7 2\n9 1\n9 2\n"))
    assert np.array_equal(model.D.toarray(), M)
    assert model.dofs(["9:UY", "7:1"]).tolist() == [3, 0]
    assert model.read_vector(written("f.txt", "9, 1, 2.5\n7, 2, -1.5\n")).tolist() == [0, -1.5, 2.5, 0]
    assert model.read_rows(written("drift.csv", ",9:1,7:1\ndrift,1,-1\n")).toarray().tolist() == [
        [-1, 0, 1, 0]
    ]
    links = "[[link]]\nbetween = ['9:1', '7:1']\nforce = 'z'\nrate = 'v'\n[[link]]\nbetween = [2]\nlaw = 'table'\n"
    assert model.read_links(written("links.toml", links + "of = 'v'\npoints = [[0, 0], [1, 2]]\n")) == [
        dgtime.Link({2: 1, 0: -1}, "z", rate="v"),
        dgtime.Link({1: 1}, dgtime.Tabulated([(0, 0), (1, 2)], of="v")),
    ]
    with pytest.raises(ValueError, match="no node and dof"):
        model.dofs("1")
    with pytest.raises(ValueError, match="nodes are given for 1"):
        dgtime.read_model("M.npy", "K.npy", dof_map=written("short.txt", "7 1\n"))


@pytest.mark.parametrize(
    ("folder", "files", "hertz"),
    [
        ("bcsst01", ("bcsstm01.mtx", "bcsstk01.rsa"), 0.831125),
        ("bcsst11_12", ("bcsstm11.mtx", "bcsstk11.mtx"), 0.516003),
        ("oberwolfach_LF10", ("LF10.mat:M", "LF10.mat:K"), 196.3505),
        ("abaqus_coordinate_block", ("blockC3D20_MASS1.mtx", "blockC3D20_STIF1.mtx"), 449.7645),
        ("ansys_hbmat_beam_tmd", ("MMatrixTMD.matrix", "KMatrixTMD.matrix"), 0.067468),
        ("calculix_body", ("calculix.mas", "calculix.sti"), 79.18383),
        ("../formats/nastran", ("inboard_mk.op4:MXX", "inboard_mk.op4:KXX"), 47.92668),
    ],
)
@pytest.mark.filterwarnings("ignore::dgtime.InputWarning")
def test_real_models_have_their_listed_frequencies(data, folder, files, hertz):
    paths = [data / "models" / folder / name for name in files]
    model = dgtime.read_model(*paths)
    assert dgtime.inspect(model.M, model.K)["lowest_frequency"] == pytest.approx(hertz, rel=1e-5)
    assert (dgtime.read(paths[1]) != model.K).nnz == 0


@pytest.mark.parametrize(("name", "peak"), [("elcentro_chopra.csv", 0.31882), ("NIS090.AT2", 0.502749)])
def test_real_records_have_their_listed_peaks(data, name, peak):
    assert np.abs(dgtime.read(data / "motions" / name).values).max() == pytest.approx(peak)


@pytest.mark.parametrize(
    ("name", "peak", "unit"),
    [
        ("AOM0011801241951.EW", 4.078, "cm/s2"),
        ("0111a.smc", 104.4078, "cm/s2"),
        ("Cosmos12TimeSeriesTest.v1", 161.962, "cm/s2"),
        ("ce36456p_CE36456.V2:up", 94.805, "cm/s2"),
        ("20180212_211557_WPWS_20.V2A:2", 194.0, "mm/s2"),
    ],
)
def test_the_records_of_agencies_have_the_peaks_of_their_headers(data, name, peak, unit):
    record = dgtime.read(data / "formats/records" / name)
    assert (np.abs(record.values).max(), record.unit) == (pytest.approx(peak, 2e-4), unit)


def test_a_full_file_of_ansys_is_held_and_shaken_with_the_mass_of_its_supports(data):
    model = dgtime.read_model(*(data / f"formats/ansys/file.full:{name}" for name in "MK"))
    assert dgtime.inspect(model.M, model.K)["lowest_frequency"] == pytest.approx(1283.20037)
    influence = model.direction("*:3")
    job = {"ground_motion": 1, "influence": influence, "modal_damping": 0.9, "t_end": 0.01, "fields": "u"}
    force = -model.K @ dgtime.solve(model.M, model.K, **job, accuracy=1e-6).u[-1]
    assert force.sum() - (model.M @ influence).sum() == pytest.approx(
        influence.inertia_along(influence).sum(), 1e-2
    )
