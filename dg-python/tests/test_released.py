"""Every promise of a release still holds. docs/architecture.md says how additions are recorded."""

import inspect
import os
import typing
from pathlib import Path

import dgtime
from dgtime import _solve

RELEASED = Path(__file__).with_name("released.txt")

# Users get these, but do not make them.
MADE_BY_DGTIME = {"Columns", "Energy", "History", "Model", "Result", "Spectrum", "Statistics", "Suite"}


def of_call(name, function):
    """A line for each parameter, and one for all that are needed, so that a new one of those is a break."""
    parameters = [own for own in inspect.signature(function).parameters.values() if own.name != "self"]
    yield f"{name} needs ({', '.join(own.name for own in parameters if own.default is own.empty)})"
    for place, own in enumerate(parameters):
        position = "" if own.kind is own.KEYWORD_ONLY else f" at {place}"
        default = "" if own.default is own.empty else f" = {own.default!r}"
        yield f"{name} takes {own.name}{position}{default}"


def of_class(name, kind):
    for base in kind.__mro__[1:-1]:
        yield f"{name} is a {base.__name__}"
    own_kinds = [base for base in kind.__mro__ if base.__module__ == kind.__module__]
    members = {member for base in own_kinds for member in (*vars(base), *inspect.get_annotations(base))}
    for member in (member for member in members if not member.startswith("_")):
        yield f"{name} has {member}"
        if inspect.isfunction(getattr(kind, member, None)):
            yield from of_call(f"{name}.{member}", getattr(kind, member))
    if name not in MADE_BY_DGTIME and not issubclass(kind, Exception):
        yield from of_call(name, kind)


def promises():
    for name in dgtime.__all__:
        item = getattr(dgtime, name)
        yield from of_class(name, item) if inspect.isclass(item) else of_call(name, item)
    yield from (f"analyze gives {key}" for scheme in ("dg1", "dg2") for key in dgtime.analyze(scheme))
    yield from (f"inspect gives {key}" for key in dgtime.inspect(1, 1, modes=1, influence=1, dt=1))


def test_no_promise_of_a_release_is_broken():
    today = set(promises())
    assert set(RELEASED.read_text().splitlines()) - today == set()
    if "DG_RECORD" in os.environ:
        RELEASED.write_text("".join(f"{line}\n" for line in sorted(today)))


def test_a_break_is_told_from_an_addition():
    def breaks(function):
        return not set(of_call("f", lambda a, b=1, *, c=2: 0)) <= set(of_call("f", function))

    assert not breaks(lambda a, b=1, d=0, *, e=0, c=2: 0)
    assert breaks(lambda a, d=0, b=1, *, c=2: 0)
    assert breaks(lambda a, b=1, *, c=3: 0)
    assert breaks(lambda a, b=1, *, c=2, d: 0)
    assert breaks(lambda a, *, b=1, c=2: 0)


def test_no_other_name_is_public():
    assert {name for name in vars(dgtime) if not name.startswith("_")} == set(dgtime.__all__)


def test_the_typed_form_of_solve_has_all_its_keywords():
    def defined_there():
        pass

    defined_there.__module__, defined_there.__qualname__ = _solve.__name__, "solve"
    plain, _ = typing.get_overloads(defined_there)
    assert list(of_call("solve", plain)) == list(of_call("solve", dgtime.solve))
