"""What users wait for: the cold start of a study, their own formulas, and objectives on the host.

    python benchmarks/waiting.py [--against COMMIT] [cold] [formulas] [host]

The cold start is compared with that of a commit of this repository, by default version 0.2. It needs the cec extra.
"""

import argparse
import compileall
import concurrent.futures
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import machine, print_table

ROOT = Path(__file__).resolve().parent.parent
ALGORITHMS, FUNCTIONS, RUNS = ("pso", "ucpso", "clpso", "hclpso"), range(1, 13), 30
TRIAL_EVALUATIONS = 2_000  # A sweep compiles the same kernels for any budget.


def study_text() -> str:
    algorithms = "".join(f'[[algorithm]]\nname = "{name}"\n' for name in ALGORITHMS)
    problems = "".join(f'[[problem]]\nname = "cec2022/f{number}"\ndim = 10\n' for number in FUNCTIONS)
    return f"runs = {RUNS}\nmax_evals = {TRIAL_EVALUATIONS}\n{algorithms}{problems}"


def sweep(source: Path, folder: Path, cache: Path) -> tuple[float, int]:
    """The CPU seconds of ``jaxpso sweep`` in a new process, imports included, and the kernels that it added."""
    folder.mkdir()
    (folder / "study.toml").write_text(study_text())
    inherited = {name: value for name, value in os.environ.items() if "_CACHE" not in name}
    environment = inherited | {"PYTHONPATH": str(source), "XDG_CACHE_HOME": str(cache)}
    kernels = len(list(cache.rglob("*-cache")))
    command = [sys.executable, "-m", "jaxpso", "sweep", "study.toml", "--out", "results"]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return usage.ru_utime + usage.ru_stime, len(list(cache.rglob("*-cache"))) - kernels


def cold(commit: str) -> dict[str, float]:
    """This version starts cold over and over while the commit does so once, so that a slow spell hits both alike."""
    with tempfile.TemporaryDirectory() as name, concurrent.futures.ThreadPoolExecutor(1) as beside:
        scratch = Path(name)
        archive = subprocess.run(["git", "archive", commit, "jaxpso"], cwd=ROOT, check=True, capture_output=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(scratch / "source", filter="data")
        for source in (ROOT, scratch / "source"):
            compileall.compile_dir(source / "jaxpso", quiet=1)  # An installed package has its bytecode.
        earlier = beside.submit(sweep, scratch / "source", scratch / "earlier", scratch / "earlier cache")
        ours: list[tuple[float, int]] = []
        while not (ours and earlier.done()):
            ours.append(sweep(ROOT, scratch / f"study {len(ours)}", scratch / f"cache {len(ours)}"))
        again = sweep(ROOT, scratch / "again", scratch / "cache 0")
    rows = [[commit, *earlier.result()], *(["this version", *each] for each in ours), ["the same again", *again]]
    print_table(["The study", "CPU seconds", "Kernels compiled"], rows)
    usual = statistics.median(seconds for seconds, _ in ours)
    return {f"Cold start of {commit} over this version's": earlier.result()[0] / usual}


def main() -> None:
    import waiting_formulas
    import waiting_host

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="cold, formulas or host; by default all")
    parser.add_argument("--against", default="0129282", metavar="COMMIT")
    options = parser.parse_args()
    parts = {"cold": lambda: cold(options.against), "formulas": waiting_formulas.measure, "host": waiting_host.measure}
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    print(machine())
    ratios = {name: ratio for part in options.parts or parts for name, ratio in parts[part]().items()}
    print_table(["Measure", "Ratio"], [list(row) for row in ratios.items()])


if __name__ == "__main__":
    main()
