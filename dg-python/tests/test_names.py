"""The public names and signatures of dgtime agree with what it declares."""

import inspect

import dgtime


def parameters(function):
    return [(own.name, own.kind, own.default) for own in inspect.signature(function).parameters.values()]


def test_no_other_name_is_public():
    assert {name for name in vars(dgtime) if not name.startswith("_")} == set(dgtime.__all__)


def test_an_integrator_takes_the_keywords_of_solve_and_a_start_time():
    of_solve = parameters(dgtime.solve)
    assert [own[0] for own in parameters(dgtime.Integrator) if own not in of_solve] == ["t0"]
