"""python -m benchmarks [NAME ...]: print the tables of docs/performance.md."""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import bridge
from benchmarks import simulate
from benchmarks.workloads import WORKLOADS, preparation_script
from bridge.job import Job
from bridge.native.engine import NativeEngine

# The peers stop at their default tolerances, far short of ours.
AGREEMENT = 0.02  # of a standard error
REPEATS = 3


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def request_for(script, data):
    """The fit's own input, so that parsing and data steps are not timed."""
    requests = []
    _, error = Job(script, data, on_request=requests.append).execute()
    if error or not requests:
        sys.exit(f"{script}: {error or 'did not converge'}")
    return requests[-1]


def native_seconds(request):
    return float(np.median([timed(lambda: NativeEngine().run(request)) for _ in range(REPEATS)]))


def native_megabytes(request):
    tracemalloc.start()
    NativeEngine().run(request)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run_peer(peer, data):
    if peer == "statsmodels":
        import statsmodels.api as sm

        x = sm.add_constant(data[[f"x{k}" for k in range(1, 6)]])
        start = time.perf_counter()
        model = sm.GLM(data["events"], x, sm.families.Poisson())
        fit = model.fit(cov_type="cluster", cov_kwds={"groups": data["clinic"].to_numpy()})
        return {"seconds": time.perf_counter() - start, "estimates": fit.params.to_dict()}
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "data.csv"), index=False)
        command = ["Rscript", Path(__file__).with_name("peers.R"), peer, path]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def speed_row(workload):
    data = workload.data()
    ours = NativeEngine().run(request_for(workload.script + workload.peers_method, data))
    seconds = {}
    for peer in workload.peers:
        theirs = run_peer(peer, data)
        for name, their_name in workload.compared:
            term = ours.term(name)
            if (
                not abs(term.estimate - theirs["estimates"][their_name])
                < AGREEMENT * term.std_error
            ):
                sys.exit(f"{workload.name}: {peer} disagrees on {name}, so nothing is timed.")
        seconds[peer] = theirs["seconds"]
    own = native_seconds(request_for(workload.script, data))
    peers = ", ".join(f"{peer} {value:.3g}" for peer, value in seconds.items())
    ratio = min(seconds.values()) / own
    met = "yes" if ratio >= workload.target else "NO"
    return (
        f"| {workload.name} | {own:.3g} | {peers} | {ratio:.3g} | {workload.target:.3g} | {met} |"
    )


def growth_row(workload):
    small, large = (request_for(workload.script, workload.data(scale)) for scale in (1, 10))
    seconds = [native_seconds(request) for request in (small, large)]
    memory = [native_megabytes(request) for request in (small, large)]
    return (
        f"| {workload.name} | {seconds[1]:.3g} | {seconds[1] / seconds[0]:.3g} "
        f"| {memory[1]:.0f} | {memory[1] / memory[0]:.3g} |"
    )


def whole_check():
    outcomes, data = [], WORKLOADS[0].data()
    seconds = timed(lambda: outcomes.append(bridge.check(WORKLOADS[0].script, data)))
    package = outcomes[0].to_dict()["steps"][0]["package"]
    return (
        f"Whole check of ordinal, with {package and package['name']}: {outcomes[0].verdict} in"
        f" {seconds:.0f} s."
    )


def preparation():
    script, data = preparation_script(), simulate.raw_visits()
    seconds = timed(lambda: bridge.run(script, data))
    return f"{len(script.splitlines())} lines of data steps on {len(data):,} rows: {seconds:.2g} s."


def main(wanted):
    known = [workload.name for workload in WORKLOADS] + ["growth", "check", "preparation"]
    if unknown := set(wanted) - set(known):
        sys.exit(f"No benchmark {unknown.pop()}. They are: {', '.join(known)}.")
    wanted = wanted or known
    if chosen := [workload for workload in WORKLOADS if workload.name in wanted]:
        print(
            "| workload | native, s | peer, s | ratio | target | met |\n|---|---|---|---|---|---|"
        )
        for workload in chosen:
            print(speed_row(workload), flush=True)
    if "growth" in wanted:
        print(
            "\n| ten times the rows | seconds | growth | peak MB | growth |\n|---|---|---|---|---|"
        )
        for workload in (workload for workload in WORKLOADS if workload.grows):
            print(growth_row(workload), flush=True)
    for name, measure in (("check", whole_check), ("preparation", preparation)):
        if name in wanted:
            print(f"\n{measure()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
