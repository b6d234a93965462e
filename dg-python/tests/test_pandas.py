"""What pandas holds, and the files that it and spreadsheets write."""

from pathlib import Path

import numpy as np
import pytest

import dgtime

pd = pytest.importorskip("pandas")

TIMES = 0.005 * np.arange(40)
RECORD = pd.DataFrame({"north (cm/s²)": np.sin(90 * TIMES), "east (cm/s²)": np.cos(70 * TIMES)})
INDICES = {
    "seconds": pd.Index(TIMES, name="time"),
    "timedeltas": pd.to_timedelta(5 * np.arange(40), "ms"),
    "local": pd.date_range("2020-02-29 23:59:59.9", periods=40, freq="5ms"),
    "zoned": pd.date_range("2020-02-29 23:59:59.9", periods=40, freq="5ms", tz="UTC"),
}
WAYS = [
    {},
    {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    {"sep": "\t", "encoding": "utf-16"},
    {"quoting": 1},
]


def assert_is_east(record):
    assert record.t == pytest.approx(TIMES, abs=1e-15) and record.unit == "cm/s2"
    assert record.values == pytest.approx(RECORD.iloc[:, 1].to_numpy(), rel=1e-14)


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("way", WAYS)
def test_a_record_is_the_same_under_every_index(index, way):
    RECORD.set_index(INDICES[index]).to_csv("a.csv", **way)
    for column in ("east", "3"):
        assert_is_east(dgtime.read(f"a.csv:{column}"))


def test_a_unit_that_a_code_page_garbles_is_asked_for():
    RECORD.set_index(INDICES["seconds"]).to_csv("a.csv", encoding="cp1252")
    with pytest.raises(ValueError, match="not UTF-8"):
        dgtime.read("a.csv:east")
    assert_is_east(dgtime.read("a.csv:east", record_unit="gal"))


def test_a_workbook_has_records_matrices_and_rows_on_its_sheets():
    pytest.importorskip("openpyxl")
    stiffness = pd.DataFrame([[2.5, -1], [-1, 1]], index=["4:1", "7:1"], columns=["4:1", "7:1"])
    with pd.ExcelWriter("a.xlsx", engine="openpyxl") as book:
        RECORD.set_index(INDICES["local"]).to_excel(book, sheet_name="dates")
        RECORD.set_index(INDICES["seconds"]).to_excel(book, sheet_name="shifted", startrow=3, startcol=1)
        book.sheets["shifted"]["A1"] = "Test 7; east wing"
        stiffness.to_excel(book, sheet_name="K")
        pd.DataFrame({"7:1": [1], "4:1": [-1]}, index=["drift"]).to_excel(book, sheet_name="rows")
    for part in ("dates:east", "shifted:east", "shifted:4"):
        assert_is_east(dgtime.read(f"a.xlsx:{part}"))
    model = dgtime.read_model("a.xlsx:K", "a.xlsx:K")
    assert np.array_equal(model.K.toarray(), stiffness) and model.labels == ["4:1", "7:1"]
    assert model.read_rows("a.xlsx:rows").toarray().tolist() == [[-1, 1]]
    with pytest.raises(ValueError, match=r"several sheets \(dates, shifted, K, rows\)"):
        dgtime.read("a.xlsx")
    Path("cut.xlsx").write_bytes(Path("a.xlsx").read_bytes()[:-99])
    with pytest.raises(ValueError, match="damaged"):
        dgtime.read("cut.xlsx")


def test_labels_in_two_orders_are_refused():
    names = ["x", "y", "z"]
    K = pd.DataFrame([[3.0, -1, 0], [-1, 2, -1], [0, -1, 1]], index=names, columns=names)
    push = pd.Series([0.0, 0, 1], index=names)
    job = {"M": np.eye(3), "K": K, "load": (push, 1), "static_start": True, "t_end": 1}
    assert dgtime.solve(**job, fields="u").u[0] == pytest.approx([0.5, 1.5, 2.5])
    for name, value in {
        "K": K.iloc[::-1],
        "D": K.iloc[::-1, ::-1],
        "load": [(push.iloc[::-1], 1)],
        "v0": pd.Series({2: 1.0, 0: 0.0, 1: 0.0}),
        "observe": K.iloc[:2, ::-1],
    }.items():
        with pytest.raises(ValueError, match=f"`{name}` has its labels in another order"):
            dgtime.solve(**job | {name: value})
    with pytest.raises(ValueError, match="another order"):
        dgtime.Integrator(np.eye(3), K, u0=push.iloc[::-1])


def test_what_a_workbook_leaves_open_is_refused():
    pd.DataFrame({"time": pd.to_timedelta([0, 21, 39], unit="ms"), "a": [1.5, 2, 3]}).to_excel("days.xlsx")
    pd.DataFrame({"time": [0, 0.5, "=A3+0.5"], "a": [1.5, 2, "=B3"]}).to_excel(
        "formulas.xlsx", index=False, engine="openpyxl"
    )
    for name, words in (
        ("days.xlsx", "could be days"),
        ("formulas.xlsx", "line 4: a formula here has no value"),
    ):
        with pytest.raises(ValueError, match=words):
            dgtime.read(name, kind="record")


def test_a_formula_that_holds_a_zero_until_it_is_calculated_is_refused():
    pytest.importorskip("xlsxwriter")
    frame = pd.DataFrame({"time": [0, 0.5, 1], "a": [1.5, "=B2*2", 0]})
    frame.to_excel("a.xlsx", index=False, engine="xlsxwriter")
    with pytest.raises(ValueError, match="line 3: a formula here has no value"):
        dgtime.read("a.xlsx", kind="record")
    frame.replace("=B2*2", 0).to_excel("a.xlsx", index=False, engine="xlsxwriter")
    assert dgtime.read("a.xlsx").values.tolist() == [1.5, 0, 0]


@pytest.mark.parametrize("values", [[0.0, 0.5, -1.5], [0.5, 2.0, -1.5]])
def test_the_default_header_of_a_sheet_is_never_a_sample(values):
    pytest.importorskip("openpyxl")
    pd.Series(values).to_excel("a.xlsx", index=False)
    with pytest.raises(ValueError, match="could be the header of pandas"):
        dgtime.read("a.xlsx", history_dt=0.1)
    pd.Series(values).to_excel("a.xlsx")
    assert dgtime.read("a.xlsx", history_dt=0.1).values.tolist() == values
