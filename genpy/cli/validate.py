"""Run the decks under a folder, and compare each with its reference log.

A case is NAME.inp beside NAME.ref, NAME.log or NAME.out, or any case of GENESIS's tests/regression_test. Nothing is
written into the folder. A case is unsupported if genpy refuses it for a feature that it lacks. The exit status is 0
if some case passed and none failed.
"""

import argparse
import os
import shlex
from collections import Counter
from pathlib import Path

from genpy.core.errors import GenpyError
from genpy.run.arguments import bounded, counting, tolerance

_MOST_REASONS = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="searched at every depth")
    parser.add_argument("--only", metavar="TEXT", default="", help="just the cases whose path contains TEXT")
    parser.add_argument("--list", action="store_true", help="list the cases and their programs, and run none")
    parser.add_argument("--program", choices=("atdyn", "spdyn", "cgdyn"), help="by default from the path or the log")
    parser.add_argument("--precision", choices=("double", "mixed"), default="double", help="double by default")
    parser.add_argument("--tolerance", type=tolerance, help="as for genpy compare; by default GENESIS's own")
    parser.add_argument("--ranks", type=counting, metavar="N", help="1 by default")
    parser.add_argument("--launcher", default="", metavar="COMMAND", help="in place of mpiexec; it is given -n N")
    parser.add_argument("--jobs", type=counting, default=1, metavar="N", help="cases to run at a time")
    seconds = bounded("a time in seconds, above 0", 1e-3)
    parser.add_argument("--timeout", type=seconds, metavar="SECONDS", help="fail a run that takes longer")


def run(arguments: argparse.Namespace) -> int:
    from concurrent.futures import ThreadPoolExecutor

    from genpy.cli.validation.cases import find_cases
    from genpy.cli.validation.judging import CaseOptions, CaseStatus, judge

    for folder in arguments.folders:
        if not folder.is_dir():
            raise GenpyError(f"{folder} is not a folder. Name the folder that holds the decks.")
    cases = [case for folder in arguments.folders for case in find_cases(folder, arguments.program or "")]
    if not cases:
        raise GenpyError("no deck has a reference. A case is NAME.inp beside NAME.log, or inp beside ref.")
    if not (cases := [case for case in cases if arguments.only in os.fspath(case.path)]):
        raise GenpyError(f'no case has "{arguments.only}" in its path. --list without --only shows them all.')
    if arguments.list:
        print(*(f"{case.program or '?':<16} {case.path}" for case in cases), sep="\n")
        return 0

    try:
        launcher = tuple(shlex.split(arguments.launcher))
    except ValueError as error:
        raise GenpyError(f"--launcher: {str(error).lower()}.") from None
    if arguments.jobs > 1:
        os.environ.setdefault("OMP_NUM_THREADS", "1")
    chosen = CaseOptions(arguments.precision, arguments.tolerance, arguments.ranks, launcher, arguments.timeout)
    counts, pool = Counter[CaseStatus](), ThreadPoolExecutor(arguments.jobs)
    try:
        for case, verdict in zip(cases, pool.map(lambda case: judge(case, chosen), cases), strict=True):
            counts[verdict.status] += 1
            reasons = (f"{'':<14}{reason}" for reason in verdict.reasons[:_MOST_REASONS])
            print(f"{verdict.status:<12}{case.path}", *reasons, sep="\n", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print("", ", ".join(f"{counts[status]} {status}" for status in CaseStatus), sep="\n")
    return 0 if counts[CaseStatus.PASSED] and not counts[CaseStatus.FAILED] else 1
