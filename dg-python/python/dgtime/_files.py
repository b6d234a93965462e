"""Reads matrices, vectors, records and links, and finds a model's unknowns by their labels."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from . import _arguments, _native, _nonlinear, _signals, _system
from ._arguments import Array, File, Indices, flag, optional, positive, text
from ._errors import WarningRelay
from ._loads import Influence
from ._nonlinear import Link
from ._waiting import interruptibly

_T = TypeVar("_T")

# Something that was read, with the warnings about its file.
_Read = tuple[_T, list[str]]


def _read_and_warn(read: Callable[[], _Read[_T]]) -> _T:
    value, warnings = interruptibly(read)
    WarningRelay().warn_of(warnings)
    return value


def _reader(
    layout: object,
    triangle: object,
    zero_based: object,
    decimal_comma: object,
    history_dt: object = None,
    record_unit: object = None,
) -> _native.Reader:
    return _native.Reader(
        optional(text, layout, "layout"),
        optional(text, triangle, "triangle"),
        flag(zero_based, "zero_based"),
        flag(decimal_comma, "decimal_comma"),
        optional(positive, history_dt, "history_dt"),
        optional(text, record_unit, "record_unit"),
    )


def _contents(reader: _native.Reader, path: str, kind: str | None) -> Any:
    found, contents = _read_and_warn(lambda: reader.contents(path, kind))
    if found == "matrix":
        return _system.to_scipy(contents.compressed())
    return _signals.record(*contents) if found == "record" else contents


def links(reader: _native.Reader, path: str, numbering: _native.Numbering) -> list[Link]:
    return [_nonlinear.link_of(*link) for link in _read_and_warn(lambda: reader.links(path, numbering))]


def read(
    path: File,
    kind: str | None = None,
    *,
    layout: str | None = None,
    triangle: str | None = None,
    zero_based: bool = False,
    decimal_comma: bool = False,
    history_dt: float | None = None,
    record_unit: str | None = None,
) -> Any:
    """Reads a matrix, a vector or a record, from any file that ``dg`` reads. The format is found from the content.

    For the matrices of one model, prefer `read_model`: a list of entries does not always tell its size by itself.
    For rows to observe, prefer its `read_rows`, which knows the model's unknowns.

    Parameters
    ----------
    path : str or path
        One of several matrices or columns in a file is named as in ``'model.mat:K'`` or ``'motion.csv:east'``.
    kind : {'matrix', 'vector', 'record'}, optional
        By default a square table is a matrix, unless its title names a motion. Of others, one with times is a
        record, and a single row or column a vector. With a `layout`, it is a matrix.
    layout : {'dense', 'entries', 'sized'}, optional
        How to read an ambiguous table: as the rows, entries, or entries under a line of sizes.
    triangle : {'symmetric', 'skew', 'general'}, optional
        What a matrix with only one triangle stands for.
    zero_based : bool, default False
        The indices of entries count from 0.
    decimal_comma : bool, default False
        Read a comma as the decimal point, so that a line such as ``1,5`` is one number.
    history_dt : float, optional
        The spacing of a record that has values alone.
    record_unit : str, optional
        The unit of a record's values, in place of any that its file states: such as 'g', 'g/100', 'cm/s2' or 'mm', or
        'none'. A file that leaves its unit in doubt needs it.

    Returns
    -------
    scipy.sparse.csr_array, ndarray or Table

    Raises
    ------
    OSError
        If the file cannot be read.
    ValueError
        If its content is faulty or could mean two things, with the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("motion.csv").write_text("time,acceleration (g)\\n0,0\\n0.02,0.3\\n0.04,-0.1\\n")
    >>> dgtime.read("motion.csv")
    <Table of 3 times from 0 to 0.04, peak 0.3 g>
    """
    name = _arguments.path(path, "path")
    reader = _reader(layout, triangle, zero_based, decimal_comma, history_dt, record_unit)
    chosen = None if kind is None else _arguments.choice(kind, "kind", ("matrix", "vector", "record"))
    return _contents(reader, name, chosen)


class Model:
    """Matrices, with the node and the degree of freedom of each unknown. `read_model` and `from_opensees` make one.

    A *label* is as ``'40:2'`` or ``'40:UY'``, ``'40:*'`` for a whole node, or ``'*:2'`` for that dof of every node.

    Attributes
    ----------
    M, K : scipy.sparse.csr_array
    D : scipy.sparse.csr_array or None

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("m.mtx").write_text("7,1, 7,1, 3.0\\n7,2, 7,2, 3.0\\n9,1, 9,1, 3.0\\n")
    >>> model = dgtime.read_model("m.mtx", "m.mtx")
    >>> model.labels
    ['7:1', '7:2', '9:1']
    >>> print(model.dofs("9:1, 7:*"), model.direction("*:1"), model.point_load("7:2"))
    [2 0 1] [1. 0. 1.] [0. 1. 0.]
    """

    M: Any
    K: Any
    D: Any

    def __init__(self, reader: _native.Reader, matrices: list[_native.Matrix]) -> None:
        mass, stiffness, *damping = matrices
        self._reader = reader
        self._system = _native.System(mass, stiffness, damping[0] if damping else None, (0.0, 0.0))
        self._numbering = _native.Numbering(reader, self._system)
        self.M = _system.to_scipy(mass.compressed())
        self.K = _system.to_scipy(stiffness.compressed())
        self.D = _system.to_scipy(damping[0].compressed()) if damping else None

    @cached_property
    def labels(self) -> list[str] | None:
        """The label of each unknown, if the files give labels."""
        return self._numbering.labels()

    def dofs(self, labels: str | Iterable[str]) -> Indices:
        """The unknowns that have these labels, for `dofs`, `fix`, `prescribe` or a `Link`."""
        return np.array(self._numbering.unknowns(_listed(labels)), np.intp)

    def direction(self, labels: str | Iterable[str]) -> Array:
        """The `influence` of a ground motion that moves the labelled unknowns, except any internal to elements.

        A model from a ``.full`` file or OpenSees knows the mass that couples its unknowns to its supports. The array
        then passes that mass on to `solve`, and so do sums and multiples of such arrays. Like the model, they cannot
        be pickled.
        """
        listed = "all" if isinstance(labels, str) and labels == "all" else _listed(labels)
        vector = self._numbering.direction(listed)
        if self._numbering.support_inertia(vector) is None:
            return vector
        influence = vector.view(Influence)
        influence.inertia_along = self._numbering.support_inertia
        return influence

    def point_load(self, labels: str | Iterable[str]) -> Array:
        """The vector with a force of 1 on each label. Unknowns that share a label share its force."""
        return self._numbering.point_load(_listed(labels))

    def read_vector(self, path: File) -> Array:
        """Reads a vector, which may be given by label, as in Abaqus's loads or in lines of ``node, dof, value``."""
        vector: Array = _contents(self._reader, _arguments.path(path, "path"), "vector")
        return vector

    def read_rows(self, path: File) -> Any:
        """Reads rows for `observe`, as a sparse array. A table with labels in its header needs only those columns."""
        return _contents(self._reader, _arguments.path(path, "path"), "rows")

    def read_links(self, path: File) -> list[Link]:
        """Reads a TOML file of links, whose unknowns count from 1 or have labels."""
        return links(self._reader, _arguments.path(path, "path"), self._numbering)

    def save(self, folder: File) -> None:
        """Writes ``mass.mtx``, ``stiffness.mtx``, any ``damping.mtx`` and the labels as ``dofs.txt``, for ``dg``."""
        name = _arguments.path(folder, "folder")
        interruptibly(lambda: self._reader.save(self._system, name))

    def __reduce__(self) -> Any:
        raise TypeError("a Model cannot be pickled: pass on its matrices, or read it in each process")

    def __repr__(self) -> str:
        damping = "" if self.D is None else ", with a damping matrix"
        labels = "" if self.labels is None else ", with labels"
        return f"<Model of {_arguments.counted(self._system.size, 'unknown')}{damping}{labels}>"


def _listed(labels: Any) -> str:
    """Joins labels into one list. Plain numbers are refused, since the library would count them from 1."""
    items = labels if np.iterable(labels) and not isinstance(labels, str) else [labels]
    listed = ",".join(text(item, "labels") for item in items)
    for item in listed.split(","):
        if ":" not in item:
            raise ValueError(f"`labels` has {item.strip()!r}, which is no node and dof such as '40:2'")
    return listed


def read_model(
    mass: File,
    stiffness: File,
    damping: File | None = None,
    *,
    dof_map: File | None = None,
    layout: str | None = None,
    triangle: str | None = None,
    zero_based: bool = False,
    decimal_comma: bool = False,
) -> Model:
    """Reads the matrices of one model, which share their unknowns, and any labels of the unknowns.

    Parameters
    ----------
    mass, stiffness, damping : str or path
        As for `read`. The damping is optional.
    dof_map : str or path, optional
        The labels: a CalculiX ``.dof`` or an ANSYS ``.mapping`` file, or lines of ``node dof``. The files of Abaqus,
        ANSYS's ``.full`` and Nastran's DMIG cards have their own.
    layout, triangle, zero_based, decimal_comma
        As for `read`.

    Returns
    -------
    Model

    Examples
    --------
    >>> np.savetxt("M.txt", np.eye(2))
    >>> np.savetxt("K.txt", [[2, -1], [-1, 1]])
    >>> dgtime.read_model("M.txt", "K.txt").K.toarray()
    array([[ 2., -1.],
           [-1.,  1.]])
    """
    paths = [_arguments.path(mass, "mass"), _arguments.path(stiffness, "stiffness")]
    if damping is not None:
        paths.append(_arguments.path(damping, "damping"))
    labels = optional(_arguments.path, dof_map, "dof_map")
    blank = _reader(layout, triangle, zero_based, decimal_comma)
    matrices, reader = _read_and_warn(lambda: blank.matrices(paths, labels))
    return Model(reader, matrices)
