"""The result of one pattern in some of its states, as the verifier finds it there."""

from dataclasses import replace
from itertools import chain, repeat

from sparsebeam.analysis.proof.verifier import narrowed_findings
from sparsebeam.model.narrowed import Narrowed, Narrowing, narrowing_of
from sparsebeam.model.result import Finding, Result


def narrowed_result(result: Result, frequency_hz: float | None, target: tuple[float, ...] | None) -> Result:
    """Only its findings and its margin are those of these states. Its faults and levels are still of them all."""
    if frequency_hz is None and target is None:
        return result
    spec = Narrowed.of(result.spec, Narrowing(frequency_hz, target))
    # A peak that holds in every state holds in these, and its proof is the slowest.
    peak_fails = any(one.kind == "peak" and not one.holds for one in result.verdict.findings)
    findings = narrowed_findings(spec, result.layout, with_peak=peak_fails)
    return _with_findings(result, spec, findings)


def of_component(result: Result, component: str) -> Result:
    """With the limits on this one alone. The result may be narrowed already."""
    wide = result.spec.wide if isinstance(result.spec, Narrowed) else result.spec
    spec = Narrowed.of(wide, narrowing_of(result.spec)._replace(component=component))
    # The findings of the limits come first, and all others are of the co-polar field.
    components = chain((limit.component for limit in result.spec.all_limits), repeat("co"))
    each = zip(result.verdict.findings, components, strict=False)
    return _with_findings(result, spec, [one for one, own in each if own == component])


def _with_findings(result: Result, spec: Narrowed, findings: list[Finding]) -> Result:
    margins_db = (one.margin_db for one in findings if one.margin_db is not None and one.kind != "peak")
    verdict = replace(result.verdict, findings=tuple(findings), margin_db=min(margins_db, default=None))
    return replace(result, spec=spec, verdict=verdict)
