"""A time limit holds the work in hand and the result too. Time here passes only when a test says so."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.methods.run import Candidate, Clock, Run
from sparsebeam.workflow import closing, judging

SITES = np.c_[np.arange(8) / 2 - 1.75, np.zeros((8, 2))]
UNIFORM = sb.Layout(SITES, np.ones(8))  # its first sidelobe is at -12.8 dB
LINE = sb.Array(shape="line", length=4)


def pattern(max_db=-12):
    return {"beam": sb.Beam(angle=0), "masks": [sb.Mask(u=(0.25, 1), max_db=max_db)]}


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr("sparsebeam.methods.run.time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


@pytest.mark.parametrize("travel", [lambda clock: clock, lambda clock: pickle.loads(pickle.dumps(clock))])
def test_grace_periods_share_one_deadline(now, travel):
    whole = Clock(10)
    whole.hold_back(2, grace_seconds=1)
    stage = travel(whole.share(0.5))
    assert (stage.left, stage.extended(3).left, stage.extended(3).extended(15).left) == pytest.approx((4, 7, 9))
    now.seconds = 8.5
    assert stage.expired and not stage.overdue
    now.seconds = 9.5
    assert stage.overdue and stage.extended(15).expired


def test_without_a_limit_nothing_is_overdue(now):
    clock = pickle.loads(pickle.dumps(Clock().share(0.1).extended(1)))
    now.seconds = 1e9
    assert not (clock.limited or clock.expired or clock.overdue)


def test_an_overdue_search_starts_a_job_only_if_it_has_no_layout(now):
    run = Run(sb.Spec(array=LINE, **pattern()), clock=Clock(1, grace_seconds=1))
    now.seconds = 3
    assert list(run.explore(lambda index: lambda: index, 5)) == [0]
    run.offer(UNIFORM)
    assert list(run.explore(lambda index: lambda: index, 5)) == []


def test_a_slow_result_ends_the_search_sooner_and_is_not_made_twice(now, monkeypatch):
    def slowly(*arguments):
        now.seconds += 10
        return judging.judged(*arguments)

    monkeypatch.setattr(closing, "judged", slowly)
    spec, clock = sb.Spec(array=LINE, **pattern()), Clock(60)
    end, found = closing.Closing(spec, spec, clock), Candidate.judged(spec, UNIFORM)
    end.foresee(spec, found)
    assert 30 < clock.left <= 40
    assert end.result(UNIFORM, spec, found.verdict).complies and now.seconds == 10


def test_a_first_design_may_pass_a_short_limit_but_a_second_may_not(now):
    spec, clock = sb.Spec(array=LINE, **pattern()), Clock(0.5)
    end = closing.Closing(spec, spec, clock)
    now.seconds = 3
    assert not clock.overdue
    end.foresee(spec, Candidate.judged(spec, UNIFORM))
    assert clock.overdue


@pytest.mark.parametrize(("last_db", "complies"), [(-12, True), (-14, False)])
def test_a_late_table_loses_figures_but_no_verdict(tmp_path, last_db, complies):
    spec = sb.Spec(array=LINE, patterns=[sb.Pattern(**pattern(level)) for level in [-12] * 17 + [last_db]])
    result = judging.judged(spec, sb.Layout(SITES, np.ones(8), other_weights=np.ones((17, 8))), is_late=lambda: True)
    assert result.complies == result.patterns[-1].complies == complies
    assert result.patterns[0].figures["peak_sidelobe_db"] == pytest.approx(-12.8, abs=0.01)
    assert not result.patterns[-1].figures and any("only the first 16" in note for note in result.notes)
    assert sb.load_design(sb.save(result, tmp_path)[1]).complies == complies
    assert "pattern" in str(result)
