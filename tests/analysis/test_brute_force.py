"""The verifier against plain sums, on a few of the random problems that `brute_force.py` judges by thousands."""

from collections import Counter
from dataclasses import replace
from functools import cache

import pytest
from brute_force import ERROR, is_sound
from random_problems.judging import FALSE_FAILURE, FALSE_PASS, UNDECIDED, case_of, disagreements, verdict_on
from random_problems.seeds import NEAR_FROM, PORT_STEP, dearness, problem_of


def is_quick(problem):
    """Scans of planes and volumes can take seconds each, and so can a pencil beam over a band."""
    return not (problem.scan and problem.dimensions > 1) and not (problem.band and "pencil" in problem.traits)


SEEDS = [seed for seed in range(60) if seed % PORT_STEP and is_quick(problem_of(seed))]
SEEDS += [seed for seed in range(PORT_STEP, 110, PORT_STEP) if dearness(problem_of(seed)) < 3]
# Channels that nearly coincide; a sidelobe that merges into the beam between two rays; one near the horizon.
SEEDS += [2497, 6334, 6797]
SEEDS += [seed for seed in range(NEAR_FROM, NEAR_FROM + 30) if dearness(problem_of(seed)) < 3 + bool(seed % PORT_STEP)]


@cache
def judged(seed):
    return (case := case_of(seed)), verdict_on(case)


def kinds_after(change, seed):
    """What is wrong with a verdict on one pattern, once each of its findings is changed."""
    case, verdict = judged(seed)
    changed = replace(verdict, findings=tuple(map(change, verdict.findings)))
    return {kind for kind, _ in disagreements(case, changed, efforts=(1,))}


def first_seeds(complying):
    seeds = (seed for seed in SEEDS[:24] if not judged(seed)[1].patterns and not problem_of(seed).broken_rules)
    found = [seed for seed in seeds if all(one.holds for one in judged(seed)[1].findings) == complying]
    assert len(found) > 4
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_is_that_of_the_sums(seed):
    case, verdict = judged(seed)
    assert not list(disagreements(case, verdict))
    for own, pattern, found_db in zip(verdict.patterns or [verdict], case.problem.patterns, case.found_db, strict=True):
        gains_db = {
            limit.name: -one for limit, one in zip(pattern.limits, found_db, strict=True) if limit.kind == "gain"
        }
        if not (case.problem.scan or case.problem.foci or pattern.band):  # where the sums miss nothing
            levels_db = {one.name: one.level_db for one in own.findings if one.kind == "gain"}
            assert levels_db == pytest.approx(gains_db, abs=0.003)


def test_a_lenient_verdict_is_caught():
    for seed in first_seeds(complying=False):
        assert kinds_after(lambda one: replace(one, holds=True), seed) == {FALSE_PASS}


@pytest.mark.parametrize(("margin_db", "kind"), [(-1.0, FALSE_FAILURE), (0.0, UNDECIDED)])
def test_a_harsh_verdict_is_caught(margin_db, kind):
    for seed in first_seeds(complying=True):
        assert kind in kinds_after(lambda one: replace(one, holds=False, margin_db=margin_db), seed)


def test_a_run_allows_one_undecided_in_a_hundred_and_nothing_else():
    assert is_sound(Counter({UNDECIDED: 10}), 1000)
    assert not is_sound(Counter({UNDECIDED: 11}), 1000)
    assert not any(is_sound(Counter([kind]), 1000) for kind in (FALSE_PASS, FALSE_FAILURE, ERROR))
