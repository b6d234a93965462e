"""Ordinary files that are easy to misread, each with its right result."""

from pathlib import Path

import numpy as np
from program import dg, near, solve, write
from scipy import io

STEPS = "--dt 0.05 --t-end 1 --fields u"
CLEAN = "0,0\n0.1,0.25\n0.2,-0.5\n0.3,0.125\n0.4,0.75\n0.5,0\n"


def _record(name, text, flags=""):
    """The run on this record, and the result that the clean one gives."""
    write(M=[[1]], K=[[30]], clean_csv=CLEAN)
    right = solve(f"--ground-motion clean.csv {STEPS}").columns[1]
    if text is not None:
        Path(name.split(":")[0]).write_text(text)
    return solve(f"--ground-motion {name} {flags} {STEPS}"), right


def _same(run, right):
    near(run.columns[1], right, 1e-12)


def _same_or_refused(run, right):
    if not run.refused:
        _same(run, right)


def test_values_without_times_take_the_given_spacing():
    _same(*_record("a.txt", "0\n0.25\n-0.5\n0.125\n0.75\n0\n", "--history-dt 0.1"))
    _same(*_record("a.txt", "0 0.25 -0.5 0.125\n0.75 0\n", "--history-dt 0.1"))


def test_count_and_step_may_be_on_the_first_line():
    _same(*_record("a.txt", "Station 12, east\n6 0.1\n0\n0.25\n-0.5\n0.125\n0.75\n0\n"))


def test_one_of_several_columns_is_taken_by_name_or_number():
    table = "time,north,east\n" + "".join(line.replace(",", ",9,") + "\n" for line in CLEAN.split())
    _same(*_record("a.csv:east", table))
    _same(*_record("a.csv:3", table))


def test_a_record_may_be_two_rows():
    io.savemat("a.mat", {"e": np.loadtxt(CLEAN.split(), delimiter=",").T})
    _same(*_record("a.mat", None))


def test_one_column_with_decimal_commas_is_refused():
    assert _record("a.txt", "0,0063\n0,0128\n0,0099\n")[0].refused, "read as samples that are all at t = 0"


def test_units_are_found_in_a_row_or_a_comment():
    for head in ("time,acc\ns,g\n", "# Units: g\n"):
        assert _record("a.csv", head + CLEAN)[0].refused, f"{head!r} ran without --motion-scale"


def test_times_in_milliseconds_are_not_taken_for_seconds():
    _same_or_refused(
        *_record("a.csv", "Time (ms),acc\n0,0\n100,0.25\n200,-0.5\n300,0.125\n400,0.75\n500,0\n")
    )


def test_a_record_that_misses_the_run_brings_a_warning():
    for text in ("100,0\n101,1\n102,0\n", "-1,0\n0,1\n1,0\n"):
        assert _record("a.csv", text)[0].warned, "no warning"


def test_a_support_that_snaps_back_when_its_table_ends_brings_a_warning():
    write(M=np.eye(2), K=[[9, -9], [-9, 9]], g_csv="0,0\n0.5,0.1\n")
    assert solve(f"--prescribe 1 --prescribe-history g.csv {STEPS}").warned, "no warning"


def test_only_a_peer_record_of_displacements_is_prescribed_as_one():
    form = "STRONG MOTION RECORD\nTEST, STATION 1\n{}\nNPTS=    3, DT=   .5000 SEC\n  0.0  0.3  0.1\n"
    write(
        M=np.eye(2),
        K=[[9, -9], [-9, 9]],
        r_DT2=form.format("DISPLACEMENT TIME SERIES IN UNITS OF CM"),
        r_AT2=form.format("ACCELERATION TIME SERIES IN UNITS OF G"),
    )
    assert solve(f"--prescribe 1 --prescribe-history r.AT2 {STEPS}").refused, (
        "accelerations were taken as displacements"
    )
    near(
        solve(f"--prescribe 1 --prescribe-history r.DT2 --motion-scale 0.01 {STEPS}").columns[1].max(),
        0.003,
        1e-9,
    )


def _stiffness(text, flags=""):
    write(M=np.eye(2), K=[[2.5, -1.5], [-1.5, 1.5]], u=[1, 0])
    right = solve(f"--u0 u {STEPS}").columns[1]
    write(K=text)
    return solve(f"--u0 u {flags} {STEPS}"), right


def test_matrices_from_pandas_are_read():
    for text in (
        "0,1\n2.5,-1.5\n-1.5,1.5\n",
        ",0,1\n0,2.5,-1.5\n1,-1.5,1.5\n",
        ",ux,uy\nux,2.5,-1.5\nuy,-1.5,1.5\n",
    ):
        _same(*_stiffness(text))


def test_a_general_file_may_hold_the_upper_triangle():
    _same(
        *_stiffness(
            "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 2.5\n1 2 -1.5\n2 2 1.5\n",
            "--triangle symmetric",
        )
    )


def test_two_matrices_in_one_abaqus_file_are_not_added():
    text = "*MATRIX INPUT, NAME=K\n1,1, 1,1, 2.5\n2,1, 1,1, -1.5\n2,1, 2,1, 1.5\n*MATRIX INPUT, NAME=M\n1,1, 1,1, 1.\n2,1, 2,1, 1.\n"
    assert _stiffness(text)[0].refused, "the two were added"


def test_fortran_forms_in_harwell_boeing_are_read():
    head = (
        "k\n"
        + "".join(f"{n:14}" for n in (3, 1, 1, 1, 0))
        + "\nRSA"
        + " " * 11
        + "".join(f"{n:14}" for n in (2, 2, 3, 0))
    )
    for form, values in (
        ("(4(1PE20.12))", "2.5E+00 -1.5E+00 1.5E+00"),
        ("(4(1X,E19.12))", "2.5E+00 -1.5E+00 1.5E+00"),
        ("(4E20.12)", "2.5+00 -1.5+00 1.5+00"),
    ):
        body = "    1    3    4\n    1    2    2\n" + "".join(f"{x:>20}" for x in values.split())
        _same(*_stiffness(f"{head}\n{'(16I5)':16}{'(16I5)':16}{form:20}\n{body}\n"))


def test_abaqus_loads_are_read_unless_they_are_complex():
    write(M=np.eye(2), K=np.eye(2), f="*CLOAD, REAL\n2  3.0e+00\n")
    near(solve(f"--load-vector f --load-expr 1 {STEPS}").columns[1:, -1], [0, 3 * (1 - np.cos(1))], 1e-9)
    write(
        M="4,1, 4,1, 1.\n5,1, 5,1, 1.\n",
        K="4,1, 4,1, 1.\n5,1, 5,1, 1.\n",
        f="*CLOAD, REAL\n4,1, 1.0\n*CLOAD, IMAGINARY\n4,1, 5.0\n",
    )
    assert solve(f"--load-vector f --load-expr 1 {STEPS}").refused, "the imaginary part was added"


def test_labels_of_shells_and_of_other_fields_are_read():
    """CalculiX repeats a label for the nodes into which it expands a shell, beam or plane element."""
    write(
        M=np.eye(3),
        K=np.eye(3),
        m_dof="2.1\n2.2\n2.1\n",
        m_mapping="Matrix Eqn  Node  DOF\n1 7 UX\n2 7 UY\n3 9 HDSP\n",
    )
    for name in ("m.dof", "m.mapping"):
        dg(f"inspect --mass M --stiffness K --dof-map {name}").succeeded()


def test_a_mistyped_index_is_refused():
    """Two entries cannot make a model of forty million unknowns."""
    write(M="1 1 1.0\n40000000 40000000 1.0\n", K="1 1 1.0\n40000000 40000000 1.0\n")
    run = solve(f"{STEPS} --dofs 1", before="ulimit -c 0 -v 2000000 -t 5;")
    assert run.refused, f"status {run.status}"
