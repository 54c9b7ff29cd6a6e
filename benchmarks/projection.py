"""Project the efficiency of training on many ranks, from one process.

    python -m benchmarks.projection CASE [--set KEY=VALUE]... [--check 3]

After a warm-up, one iteration is recorded task by task and replayed as `replay.py` describes. With `--check`, the same
iteration is also timed on two real ranks, in turn with the record. Everything past two ranks is a projection.
"""

import argparse
import gc
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter

from hpc_sddp.parallel.threads import limit_threads

limit_threads()  # Before NumPy loads.

# ruff: noqa: E402
from benchmarks.replay import CAUSES, Cluster, Recorder
from benchmarks.runs import print_table
from hpc_sddp.parallel.launch import connect, mpiexec_command
from hpc_sddp.parallel.world import World
from hpc_sddp.sddp import dual_pool
from hpc_sddp.sddp.training import iterate
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.reading.settings import parse_overrides
from hpc_sddp.study.running.run import prepare

RANKS = (2, 16, 64, 128, 256, 512, 1024)


def prepared(options, world, **settings):
    case = world.on_root(lambda: load_case(options.case, parse_overrides(options.set) | settings))
    return prepare(case, world, None)


def share_of_stages(options):
    """Of the whole study, which the options may have shortened."""
    whole, short = (load_case(options.case, settings) for settings in ({}, parse_overrides(options.set)))
    return (short.settings.stages + short.extra_stages) / (whole.settings.stages + whole.extra_stages)


def warm_up(options):
    """Write a policy that is past its first iterations. Those have few scenarios, which is quicker."""
    study, policy = prepared(options, World(), **{"policy.forward": 8, "policy.lanes": 1})
    for _ in range(options.warm_up):
        policy, _ = iterate(study.model, policy, study.initial)
    options.policy.write_bytes(pickle.dumps(policy))


def settled(options, world):
    """The study, and the policy after one iteration with all the scenarios."""
    study, _ = prepared(options, world)
    policy = world.on_root(lambda: pickle.loads(options.policy.read_bytes()), shared=True)
    return study, iterate(study.model, study.model.with_searchable_duals(policy), study.initial)[0]


@contextmanager
def other_core_busy(options):
    """On a full node a task competes for the caches and the memory, and so it should while it is measured."""
    twin = subprocess.Popen([sys.executable, *again(options, "twin")])
    try:
        yield
    finally:
        twin.send_signal(signal.SIGKILL)
        twin.wait()


def again(options, role):
    return ["-m", "benchmarks.projection", *sys.argv[1:], f"--policy={options.policy}", f"--role={role}"]


def as_twin(options):
    parent = os.getppid()
    study, policy = settled(options, World())
    while os.getppid() == parent:
        policy, _ = iterate(study.model, policy, study.initial)


def as_rank(options):
    world = connect()
    study, policy = settled(options, world)
    started = perf_counter()
    iterate(study.model, policy, study.initial)
    world.on_root(lambda: print(perf_counter() - started))


def record(options, recorder):
    study, policy = settled(options, recorder)
    gc.disable()  # Holding a record of every task would set off full collections, which a rank never needs.
    recorder.start()
    iterate(study.model, policy, study.initial)
    gc.enable()
    recorder.recording = False


def checked(options, recorder):
    """The projection for two ranks over a measurement of them."""
    with other_core_busy(options):
        record(options, recorder)
    command = [*mpiexec_command(2), sys.executable, *again(options, "rank")]
    measured = float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()[-1])
    projected = recorder.seconds[2].total()
    print(f"Two ranks: {projected:.3f} s projected and {measured:.3f} s measured", flush=True)
    return projected / measured


def show(recorder, share):
    """The first stage is solved once in an iteration, so it weighs less in the whole study than in a `share` of it."""

    def in_whole_study(by_label):
        return by_label.total() - (1 - share) * by_label["bound"]

    alone = recorder.alone
    print(f"\nPROJECTION, with each cause's share of the time. The record adds up to {alone.total():.3f} s.\n")
    rows = []
    for ranks, seconds in recorder.seconds.items():
        total = seconds.total()
        by_label = recorder.by_label[ranks]
        efficiencies = [alone.total() / total / ranks, in_whole_study(alone) / in_whole_study(by_label) / ranks]
        shares = [f"{part:.0%}" for part in (*efficiencies, *(seconds[cause] / total for cause in CAUSES))]
        steps = ", ".join(f"{label} {part / total:.0%}" for label, part in by_label.most_common(4))
        rows.append((ranks, f"{total:.3f}", *shares, steps))
    print_table(("Ranks", "Seconds", "Efficiency", "With all stages", *CAUSES, "steps"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--warm-up", type=int, default=25, help="iterations of 8 scenarios that come first")
    parser.add_argument("--check", type=int, default=0, help="how often to compare with two real ranks")
    parser.add_argument("--latency", type=float, default=5e-6, help="seconds for one message")
    parser.add_argument("--bandwidth", type=float, default=1e10, help="bytes a second")
    parser.add_argument("--ranks-per-node", type=int, default=64)
    parser.add_argument("--policy", type=Path, help="a file that keeps the warm-up for the next time")
    parser.add_argument("--role", choices=("twin", "rank"), help=argparse.SUPPRESS)
    options = parser.parse_args()
    share = share_of_stages(options)
    dual_pool._MOST_BYTES *= share  # The budget is for all the stages, so a shortened study would get larger pools.
    if options.role:
        return as_twin(options) if options.role == "twin" else as_rank(options)

    with tempfile.TemporaryDirectory() as folder:
        options.policy = options.policy or Path(folder, "policy")
        if not options.policy.exists():
            warm_up(options)
        recorder = Recorder(RANKS, Cluster(options.ranks_per_node, options.latency, options.bandwidth))
        if options.check:
            ratios = [checked(options, recorder) for _ in range(options.check)]
            print(f"The projection for two ranks differs from the measurement by {median(ratios) - 1:+.1%}.")
        else:
            record(options, recorder)
    return show(recorder, share)


if __name__ == "__main__":
    main()
