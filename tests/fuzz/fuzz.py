"""Fuzzes each parser from its seeds: for a fixed number of runs, or for --seconds each."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from seeds import SEEDS

RUNS = 1000


def fuzz(executable, target, limit):
    """Returns whether nothing was found. An input that fails is left in the current folder."""
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS[target]):
            Path(corpus, str(number)).write_bytes(seed)
        flags = [
            "-max_len=2048",
            "-malloc_limit_mb=64",
            "-timeout=30",
            "-reload=0",
            "-print_funcs=0",
        ]
        result = subprocess.run(
            [
                executable,
                f"--target={target}",
                f"-artifact_prefix={target}-",
                *flags,
                *limit,
                corpus,
            ],
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
    done = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", result.stderr)
    if result.returncode != 0 or not done:
        print(f"{target}: FAILED\n{result.stderr[-6000:]}", flush=True)
        return False
    print(f"{target}: {done[1]} runs, {done[2]} edges", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("executable", help="cassmc-fuzz")
    parser.add_argument("--target", action="append", choices=SEEDS, help="by default, all")
    parser.add_argument("--seconds", type=int, help="run this long, from a random seed")
    options = parser.parse_args()
    short = ["-seed=1", f"-runs={RUNS}"]
    limit = [f"-max_total_time={options.seconds}"] if options.seconds else short
    passed = [fuzz(options.executable, target, limit) for target in options.target or SEEDS]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
