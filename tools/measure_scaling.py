"""Peak memory, set-up time and step time of atdyn on water boxes of rising size.

    python tools/measure_scaling.py 62500 250000 1000000 --precision mixed

Memory is the whole process's peak resident size, Python included. Times are those in the log.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

STEPS = 20
RUN = "import sys; from genpy.genesis.atdyn import atdyn; sys.exit(atdyn())"


def logged(log: str, name: str) -> float:
    match = re.search(rf"^\s*{name}\s*=\s*(\S+)", log, re.M)
    if match is None:
        sys.exit(f"the run failed: its log has no {name}")
    return float(match[1])


def measure(n_atoms: int, precision: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "box")
        maker = [sys.executable, str(Path(__file__).with_name("make_water_box.py")), str(n_atoms), str(folder)]
        subprocess.run(maker, check=True, stdout=subprocess.DEVNULL)
        deck = folder / "md.inp"
        periods = r"(?m)^(nsteps|eneout_period|crdout_period|rstout_period)\b.*"
        deck.write_text(re.sub(periods, rf"\1 = {STEPS}", deck.read_text()))
        with open(folder / "log", "w") as out:
            run = subprocess.Popen(
                [sys.executable, "-c", RUN, "--precision", precision, deck.name], cwd=folder, stdout=out
            )
            _, run.returncode, usage = os.wait4(run.pid, 0)
        log = (folder / "log").read_text()
    atoms, set_up, step = logged(log, "num_atoms"), logged(log, "setup"), logged(log, "dynamics") / STEPS
    bytes_each = 1024 * usage.ru_maxrss / atoms
    return f"{atoms:9.0f} {bytes_each:12.0f} {set_up:10.2f} {1e6 * set_up / atoms:16.2f} {1e6 * step / atoms:14.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", type=int, nargs="+", help="atom counts")
    parser.add_argument("--precision", choices=("double", "mixed"), default="double")
    arguments = parser.parse_args()
    print("    atoms   bytes/atom   set-up s   set-up us/atom   step us/atom")
    for n_atoms in arguments.sizes:
        print(measure(n_atoms, arguments.precision), flush=True)


if __name__ == "__main__":
    main()
