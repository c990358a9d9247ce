"""The verifier against plain sums, on random problems that mix every feature.

`python tests/brute_force.py FIRST LAST [STEP]` judges a range of seeds, of which the multiples of 3 have polarisation
or coupling. Those from 1000000000 on have a focus, points, a feed or filters as well.
It fails on any false pass, false failure or error, and when more than one problem in a hundred is left undecided.
"""

import sys
import time
from collections import Counter

from random_problems.judging import FALSE_FAILURE, FALSE_PASS, UNDECIDED, case_of, disagreements, verdict_on

from sparsebeam.model.basics.threads import one_thread

ERROR = "error"
MOST_UNDECIDED = 0.01
_PROGRESS_STEP = 100


def is_sound(counts, problems):
    return not (counts[FALSE_PASS] or counts[FALSE_FAILURE] or counts[ERROR]) and (
        counts[UNDECIDED] <= MOST_UNDECIDED * problems
    )


def main(seeds):
    counts, traits = Counter(dict.fromkeys([FALSE_PASS, FALSE_FAILURE, UNDECIDED, ERROR, "complies"], 0)), Counter()
    start = time.process_time()
    for done, seed in enumerate(seeds, 1):
        case = case_of(seed)
        traits.update(case.problem.traits)
        try:
            verdict = verdict_on(case)
        except Exception as error:  # a long run is worth finishing
            found = [(ERROR, repr(error))]
        else:
            found = list(disagreements(case, verdict))
            counts["complies"] += verdict.complies
        counts.update({kind for kind, _ in found})
        for kind, line in found:
            print(f"seed {seed}, {kind}: {line} ({', '.join(sorted(case.problem.traits))})", flush=True)
        if done % _PROGRESS_STEP == 0 or done == len(seeds):
            print(f"{done} problems, {(time.process_time() - start) / done:.3f} s each: {dict(counts)}", flush=True)
    print("drawn:", ", ".join(f"{trait} {count}" for trait, count in sorted(traits.items())))
    return is_sound(counts, len(seeds))


if __name__ == "__main__":
    with one_thread():
        sys.exit(not main(range(*map(int, sys.argv[1:]))))
