"""The public names and signatures of dgtime agree with what it declares."""

import inspect
import typing

import dgtime
from dgtime import _solve


def parameters(function):
    return [(own.name, own.kind, own.default) for own in inspect.signature(function).parameters.values()]


def test_no_other_name_is_public():
    assert {name for name in vars(dgtime) if not name.startswith("_")} == set(dgtime.__all__)


def test_the_typed_form_of_solve_has_all_its_keywords():
    def defined_there():
        pass

    defined_there.__module__, defined_there.__qualname__ = _solve.__name__, "solve"
    plain, _ = typing.get_overloads(defined_there)
    assert parameters(plain) == parameters(dgtime.solve)
