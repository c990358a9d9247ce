"""The specifications that the designer's questions write."""

from dataclasses import replace
from itertools import product

import pytest

import sparsebeam as sb
from sparsebeam.app.problem import Problem
from sparsebeam.app.questions import question_rules, specification_from
from sparsebeam.workflow.screening.screen import screen

RULES = question_rules()


def every_combination(shape):
    """Of the choices that the page offers together."""
    options = {name: list(rule["options"]) for name, rule in RULES.items() if rule["options"]} | {"shape": [shape]}
    for values in product(*options.values()):
        answers = dict(zip(options, values, strict=True))
        unasked = [name for name in options if not RULES[name]["needs"].items() <= answers.items()]
        if all(answers[name] == options[name][0] for name in unasked):
            yield {name: value for name, value in answers.items() if name not in unasked}


@pytest.mark.parametrize("shape", RULES["shape"]["options"])
def test_every_combination_of_choices_is_stated_and_not_refused(shape):
    for answers in every_combination(shape):
        screen(spec := Problem(text=specification_from(answers)).spec)
        assert (spec.goal, spec.array.shape, spec.array.phase_bits or 0) == (
            answers["goal"],
            shape,
            int(answers["bits"]),
        )
        assert (spec.scan is None) == (answers["scan"] == "0")
        assert getattr(spec.array.element, "polarisation", "none") == answers.get("polarisation", "none")


@pytest.mark.parametrize("shape", RULES["shape"]["options"])
def test_the_usual_answers_can_be_met(shape):
    """By a full array within the aperture, so that this rests on no search for positions."""
    wanted = Problem(text=specification_from({"shape": shape})).spec
    full = Problem(text=specification_from({"shape": shape, "goal": "lowest-sidelobes"})).spec
    full = replace(full, array=sb.Array(positions=full.array.sites))
    assert sb.check(wanted, sb.design(full, workers=1).layout).complies


def test_a_full_array_fills_a_size_that_has_a_unit():
    answers = {"shape": "rectangle", "size": "40 x 20 mm", "frequency": "30 GHz", "goal": "lowest-sidelobes"}
    assert Problem(text=specification_from(answers)).spec.array.count == (9, 5)


@pytest.mark.parametrize("goal", RULES["goal"]["options"])
@pytest.mark.parametrize(
    "answers",
    [
        {"size": "-3"},
        {"size": "3 x 4"},
        {"frequency": "28"},
        {"frequency": 'a"\n'},
        {"beamwidth": "400"},
        {"sidelobes": "20"},
    ],
    ids=str,
)
def test_a_wrong_answer_names_its_question(goal, answers):
    with pytest.raises(sb.InputError) as raised:
        specification_from(answers | {"goal": goal})
    assert raised.value.key == tuple(answers)
