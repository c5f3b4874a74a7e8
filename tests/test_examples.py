"""Each example against its integral. The sunrise and the box also appear with the singular points and the roots."""

import pytest
from mpmath import mp

import littoral
import references
from support import EXAMPLES, assert_matches


def example(name):
    return littoral.load(EXAMPLES / f"{name}.m")


def test_first():
    with mp.workdps(50):
        assert_matches(
            example("first").transport({"x": -5}, digits=25), [references.first(-5, via=[-2 + 0.5j], digits=35)], 33
        )


def test_bubble_with_a_complex_mass():
    state = example("bubble").with_parameters(m2="1 - I/8").transport({"s": 5}, digits=25, eps_order=2)
    assert_matches(
        state, references.laurent(lambda e, d: references.bubble(5, 1 - 0.125j, e, d), -1, 2, 35), good_to=33
    )


@pytest.mark.parametrize("s", [-3, 4, 10])
def test_vacuum_polarisation(s):
    state = example("vacuum").transport({"s": s}, digits=25, eps_order=2)
    assert_matches(state, references.laurent(lambda e, d: references.vacuum(s, e, d), -1, 2, 35), good_to=33)


def test_sunrise_in_eps():
    state = example("sunrise").with_parameters(m2="1 - I/8").transport({"s": 12}, digits=12, eps_order=1)
    assert_matches(
        state, references.laurent(lambda e, d: references.sunrise(12, 1 - 0.125j, e, d), 0, 1, 16), good_to=15
    )


@pytest.mark.parametrize("s", [-1, 20])
def test_banana(s):
    state = example("banana").transport({"s": s}, digits=18, eps_order=0)
    assert_matches(state, [[value] for value in references.banana(s)], good_to=23)


def test_banana_at_a_fixed_eps():
    state = example("banana").with_eps("1/16").transport({"s": 3}, digits=18)
    assert_matches(state, [[value] for value in references.banana(3, 0.0625)], good_to=23)


def test_box_in_the_euclidean_region():
    state = example("box").with_eps("1/16").transport({"u": 2, "v": 3}, digits=18)
    assert_matches(state, [[value] for value in references.box(2, 3, 0.0625)], good_to=23)
