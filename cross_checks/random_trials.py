"""Check seeded, simulated trials: python -m cross_checks.random_trials FIRST LAST [--jobs N].

Each must end in agreement, or in a true reason why it cannot. Anything else is a fault.
"""

import argparse
import multiprocessing
import os
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from cross_checks.random_endings import AGREE, FAULT, Ending, ending
from cross_checks.random_scripts import random_trial


def ending_of(seed):
    trial = random_trial(seed)
    try:
        return ending(trial)
    except Exception:
        return Ending(FAULT, traceback.format_exc())


def summary(endings):
    counts = Counter(found.kind for found in endings.values())
    kinds = [AGREE, *sorted(set(counts) - {AGREE, FAULT}, reverse=True), FAULT]
    lines = [f"{'ending':<56}{'trials':>7}", *(f"{kind:<56}{counts[kind]:>7}" for kind in kinds)]
    lines.append(f"\n{'tolerance':<14}{'largest gap':>12}{'limit':>9}{'seed':>7}  figure")
    for name in sorted({name for found in endings.values() for name in found.gaps}, reverse=True):
        (_, size, limit, what), seed = max(
            (found.gaps[name], seed) for seed, found in endings.items() if name in found.gaps
        )
        lines.append(f"{name:<14}{size:>12.1e}{limit:>9.0e}{seed:>7}  {what}")
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(prog="python -m cross_checks.random_trials")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the last seed")
    parser.add_argument("--jobs", type=int, default=1, help="trials to check at once")
    given = parser.parse_args()
    if not 0 <= given.first <= given.last or given.jobs < 1:
        parser.error("seeds run from FIRST (0 or more) up to LAST, and --jobs is 1 or more")
    seeds, endings, start = range(given.first, given.last + 1), {}, time.monotonic()
    # Each process keeps one R worker, and stops it on leaving, which counts R's time as ours.
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn")) as pool:
        for seed, found in zip(seeds, pool.map(ending_of, seeds), strict=True):
            endings[seed] = found
            if found.kind != AGREE:
                print(f"seed {seed}: {found.kind}", flush=True)
            if found.kind == FAULT:
                print(found.said, flush=True)
    print(f"\n{summary(endings)}\n")
    elapsed, processor = time.monotonic() - start, sum(os.times()[:4])
    print(f"{len(seeds):,} trials in {elapsed:,.0f} s, with {processor:,.0f} s of CPU time")
    return any(found.kind == FAULT for found in endings.values())


if __name__ == "__main__":
    sys.exit(main())
