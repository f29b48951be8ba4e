"""Run many random networks, and list those that fail with what EPANET makes of each.

python tests/solvers/survey.py 0 2000 --solvers schur,nsm3 --keep failures
python tests/solvers/survey.py --shrink 17 > small.inp
"""

import argparse
import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from epanet import toolkit as en

import nshyd
from nshyd.network.codes import Kind, Status

sys.path.append(str(Path(__file__).parents[1] / "support"))
import oracle
import physics
from random_networks import random_network

SOLVES = "solves it"
_ABSURD_M = 2000
_EPANET_TOLERANCE = physics.Tolerance(head_m=5e-3, flow_m3s=1e-5)


def failure(network, solver, tank_method="epanet"):
    """Return the first thing that is wrong with a solver's answer, or None."""
    results = nshyd.Simulator(network, solver, tank_method=tank_method).run()
    found = physics.violations(results) if tank_method == "epanet" else _losses(results)
    for warning in results.warnings:
        if warning.code == "not_converged":
            found.insert(0, physics.Violation("not converged", warning.spans[0][0], warning.message))
    return min(found, key=lambda violation: violation.time_s, default=None)


def _losses(results):
    """The checker knows nothing of throttled links, so implicit tanks are held to their water balance."""
    water = results.water_balance
    is_lost = abs(water["unaccounted"]) > 1e-4 * max(water["supplied"], water["delivered"], 1)
    return [physics.Violation("water lost", int(results.times[-1]), str(water))] * is_lost


def epanet_verdict(path):
    """Return SOLVES, or the first reason why EPANET's answer is no solution."""
    network = nshyd.read(path)
    with oracle.project(path) as handle:
        oracle.correct_pump_power(handle, network)
        en.setoption(handle, en.HEADERROR, 1e-3)
        try:
            for time in oracle.solutions(handle):
                if en.getstatistic(handle, en.ITERATIONS) > en.getoption(handle, en.TRIALS):
                    return "does not converge"
                snapshot = _epanet_snapshot(handle, network, time)
                if np.abs(snapshot.head).max() > _ABSURD_M:
                    return "has absurd heads"
                _blank_idle_parts(handle, network, snapshot)
                if found := physics.check(network, snapshot, _EPANET_TOLERANCE):
                    return f"is wrong ({found[0].kind})"
        except Exception as error:  # the toolkit raises nothing narrower
            if not str(error).startswith("Error"):
                raise
            return "stops with an error"
    return SOLVES


def _epanet_snapshot(handle, network, time):
    head = oracle.node_values(handle, network.node_ids, en.HEAD) * network.units.length_m
    flow, state, is_open, setting = (
        oracle.link_values(handle, network.link_ids, what)
        for what in (en.FLOW, en.PUMP_STATE, en.STATUS, en.SETTING)
    )
    kind = network.links.kind
    status = np.where((kind == Kind.PUMP) & (is_open > 0), Status.OPEN, np.minimum(state, Status.CANNOT_HOLD))
    has_setting = (kind == Kind.PUMP) | ((kind > Kind.PUMP) & (kind != Kind.GPV) & (setting > 0))
    setting *= [physics.setting_unit(network, link) for link in range(len(kind))]
    setting[~has_setting] = np.nan
    return physics.Snapshot(time, head, flow * network.units.flow_m3s, status.astype(int), setting)


def _blank_idle_parts(handle, network, snapshot):
    """EPANET makes up a head for a part with no source and no outflow, which does no harm."""
    part = physics.parts(network, snapshot.status > Status.CLOSED)
    outflow = oracle.node_values(handle, network.node_ids, en.DEMAND) * network.units.flow_m3s
    snapshot.head[~np.isin(part, [0, *part[np.abs(outflow) > _EPANET_TOLERANCE.flow_m3s]])] = np.nan


def survey(seeds, solvers, tank_method, path, keep):
    kinds, failed, solvable = Counter(), 0, 0
    for seed in seeds:
        path.write_text(text := random_network(seed))
        network = nshyd.read(path)
        found = {solver: first for solver in solvers if (first := failure(network, solver, tank_method))}
        if not found:
            continue
        first, verdict = next(iter(found.values())), epanet_verdict(path)
        print(
            f"{seed} [{','.join(found)}] EPANET {verdict} | {first.kind} at {first.time_s} s: {first.detail}",
            flush=True,
        )
        failed, solvable = failed + 1, solvable + (verdict == SOLVES)
        kinds.update({(violation.kind, verdict == SOLVES) for violation in found.values()})
        if keep:
            keep.mkdir(parents=True, exist_ok=True)
            (keep / f"seed{seed}.inp").write_text(text)
    print(f"\n{failed} of {len(seeds)} networks fail; EPANET solves {solvable} of those")
    for kind in sorted({kind for kind, _ in kinds}):
        print(f"{kinds[kind, True] + kinds[kind, False]:6} {kind} (EPANET solves {kinds[kind, True]})")
    return failed


def shrink(seed, solvers, tank_method, path):
    """Return the smallest file found that fails in the same way, and that EPANET solves if it did before."""

    def outcome(rows, solver):
        path.write_text("".join(rows))
        try:
            first = failure(nshyd.read(path), solver, tank_method)
        except nshyd.InputError:
            return None
        return first and first.kind

    rows = re.findall(r"RULE .*?PRIORITY \d+\n|.*?\n", random_network(seed), re.DOTALL)
    solver, kind = next(((s, kind) for s in solvers if (kind := outcome(rows, s))), (None, None))
    if not kind:
        sys.exit(f"seed {seed} does not fail")
    is_solvable = epanet_verdict(path) == SOLVES
    before = None
    while rows != before:
        before = rows
        for row in reversed(before):
            for trial in _simpler(rows, row) if row in rows else ():
                if outcome(trial, solver) == kind and (not is_solvable or epanet_verdict(path) == SOLVES):
                    rows = trial
                    break
    return f"; {solver}: {kind}\n" + "".join(rows)


def _simpler(rows, row):
    """Yield files without this row's element, or with the two ends of its pipe made one."""
    name, *fields = row.split()
    if name.startswith("[") or name in ("UNITS", "HEADLOSS"):
        return
    rest = _without(rows, name) if re.fullmatch(r"[A-Z]+\d+", name) else rows
    yield rest if rest != rows else [other for other in rows if other != row]
    if sum(other.startswith(f"{name} ") for other in rows) > 1 and not name.startswith("C"):
        yield [other for other in rows if other != row]  # perhaps only its emitter, leak or status
    if re.match(r"P\d+ [JRT]", row):
        for gone, kept in (fields[:2], fields[1::-1]):
            if gone.startswith("J"):
                yield [re.sub(rf"\b{gone}\b", kept, other) for other in rest if other.split()[0] != gone]


def _without(rows, name):
    """Drop every row that names an element, and those that name a link lost with it."""
    is_named = re.compile(rf"\b{name}\b").search
    lost = [row.split()[0] for row in rows if is_named(row) and re.match(r"(P|PU|V)\d+ ", row)]
    is_named = re.compile(rf"\b({'|'.join([name, *lost])})\b").search
    return [row for row in rows if not is_named(row)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("last", type=int, nargs="?", default=99, help="inclusive")
    parser.add_argument("--solvers", type=lambda text: text.split(","), default=oracle.SOLVERS)
    parser.add_argument("--tank-method", choices=["epanet", "implicit"], default="epanet")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="save the networks that fail")
    parser.add_argument("--shrink", type=int, metavar="SEED", help="print a small network that fails alike")
    options = parser.parse_args()
    os.environ["NSHYD_NO_CACHE"] = "1"  # so many files would push the user's own out of the cache
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "random.inp"
        if options.shrink is not None:
            print(shrink(options.shrink, options.solvers, options.tank_method, path), end="")
        elif survey(
            range(options.first, options.last + 1), options.solvers, options.tank_method, path, options.keep
        ):
            sys.exit(1)


if __name__ == "__main__":
    main()
