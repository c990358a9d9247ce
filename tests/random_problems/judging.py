"""Limits set within a hair of what the sums find, and the product's verdict on them held against the sums."""

from dataclasses import dataclass

import numpy as np

import sparsebeam as sb
from random_problems.near_sums import NearWorst
from random_problems.problem import Problem
from random_problems.seeds import problem_of
from random_problems.stating import layout_of, spec_of
from random_problems.worst import FLATTEST_DB, JOINED_DB, PARTED_DB, Worst
from sparsebeam.analysis.proof.verifier import verify

FALSE_PASS, FALSE_FAILURE, UNDECIDED = "false pass", "false failure", "undecided"
TOLERANCE_DB = 0.01
DEFAULT_SQUINT_DB = 0.1
_HAIRS_DB, _ROOM_DB = (-0.5, -0.05, -0.015, 0.015, 0.05, 0.5), 1.5
_LOWEST_DB = -40.0
_EFFORTS = (4, 12, 60)  # with which the sums look again before they disagree


@dataclass
class Case:
    """`found_db` has, for each pattern, the worst that the sums found of each limit."""

    problem: Problem
    found_db: list


def _worst_of(problem):
    return NearWorst if problem.is_near else Worst


def case_of(seed):
    problem, rng, found_db = problem_of(seed), np.random.default_rng([seed, 1]), []
    for place, pattern in enumerate(problem.patterns):
        worst, count = _worst_of(problem)(problem, place), len(pattern.limits)
        found_db.append([_first_look(worst, limit) for limit in pattern.limits])
        closest = rng.integers(count)
        for index, (limit, level_db) in enumerate(zip(pattern.limits, found_db[-1], strict=True)):
            room_db = rng.choice(_HAIRS_DB) if index == closest else _ROOM_DB
            limit.level_db = float(np.clip(limit.sign * (level_db + room_db), *_levels_db(pattern, limit)))
        ripples = [limit for limit in pattern.limits if limit.kind == "ripple"]
        for limit in ripples:  # one key holds both sides
            limit.level_db = max(one.level_db for one in ripples)
    return Case(problem, found_db)


def _first_look(worst, limit):
    """A region of `off_axis` that is wholly out of view would be refused, so another takes its place."""
    if (found_db := worst.of(limit)) > -np.inf or "off_axis" not in limit.region:
        return found_db
    limit.region = {"angle": (10, 20)}
    return worst.of(limit)


def _levels_db(pattern, limit):
    """The range in which a level can be stated."""
    if limit.kind == "peak":
        return (0, 20) if pattern.states_squint else (DEFAULT_SQUINT_DB if pattern.beam else 0,) * 2
    if limit.kind == "axial":
        return 0.1, FLATTEST_DB - 1
    if limit.kind == "ripple":
        return 0.01, 6
    return _LOWEST_DB, 60 if limit.in_dbi or limit.kind in ("gain", "match") else 0


def verdict_on(case):
    spec, layout = spec_of(case.problem), layout_of(case.problem)
    return sb.check(spec, layout).verdict if spec.is_pencil else verify(spec, layout)


def disagreements(case, verdict, efforts=_EFFORTS):
    """Each as its kind and a line that tells of it."""
    for word in case.problem.broken_rules:
        if not any(word in fault for fault in verdict.faults):
            yield FALSE_PASS, f"no fault says {word!r}"
    for place, own in enumerate(verdict.patterns or [verdict]):
        for limit, found_db in zip(case.problem.patterns[place].limits, case.found_db[place], strict=True):
            findings = [one for one in own.findings if (one.name, one.kind) == (limit.name, limit.kind)]
            kind, found_db = _settled(case.problem, place, limit, findings, found_db, efforts)
            if kind is not None:
                levels = [(round(one.level_db, 3), round(one.proved_db, 3), round(one.limit_db, 3)) for one in findings]
                excess_db = found_db - limit.sign * limit.level_db
                yield (
                    kind,
                    f"{limit.name} of pattern {place + 1}: over by {excess_db:.3f}; found, proved, limit {levels}",
                )


def _settled(problem, place, limit, findings, found_db, efforts):
    """The disagreement that is left after the sums have looked harder, and what they then found."""
    kind = _disagreement(limit, findings, found_db)
    # What they found is truly reached, unless it rests on a peak or a mean that they only came near.
    is_reached = problem.patterns[place].beam is not None and limit.kind != "interferer"
    for effort in efforts:
        if kind is None or (kind == FALSE_PASS and is_reached):
            break
        is_lenient = limit.kind == "peak" and kind != FALSE_PASS  # about lobes that may or may not be parted
        found_db = _worst_of(problem)(problem, place, effort, PARTED_DB if is_lenient else JOINED_DB).of(limit)
        kind = _disagreement(limit, findings, found_db, is_lenient)
    return kind, found_db


def _disagreement(limit, findings, found_db, is_lenient=False):
    """A bound that the sums break is a false pass too, since some other level would have made it one."""
    excess_db, failed = found_db - limit.sign * limit.level_db, [one for one in findings if not one.holds]
    proved_db = max((limit.sign * (one.proved_db - one.limit_db) for one in findings), default=0.0)
    if not failed:
        return FALSE_PASS if excess_db > min(proved_db + TOLERANCE_DB / 2, TOLERANCE_DB + 0.001) else None
    if excess_db > proved_db + TOLERANCE_DB and not is_lenient:
        return FALSE_PASS
    if all(one.margin_db >= -TOLERANCE_DB for one in failed):
        return UNDECIDED
    if excess_db > 0:
        return None
    return UNDECIDED if limit.name == "sidelobes" else FALSE_FAILURE
