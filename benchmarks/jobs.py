"""The examples that read tables, and the cost of reading a large one."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import runtumble as rt
from benchmarks.arguments import parser_of
from runtumble.evaluation.simulator.tables import read_columns

EXAMPLES = Path(__file__).parents[1] / "examples"
FILES = {"beam": "beam/beam.toml", "standard-parts": "standard-parts/filter.toml"}
ROWS = {
    "spaces": "  1234" + "  1.234567E+00" * 6,
    "commas": "1234" + ",1.234567" * 6,
    "touching": "  1234" + "-1.234567D+00" * 6,
    "decimal commas": "1234" + ";1,234567" * 6,
    "labels": "flange" + " 1.234567E+00" * 6,
}


def examples():
    """Each example as it stands, with seeds from 1."""
    parser = parser_of(examples)
    parser.add_argument("names", nargs="*", default=list(FILES))
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    for name in arguments.names:
        problem = rt.load_problem(EXAMPLES / FILES[name])
        for seed in range(1, arguments.seeds + 1):
            result = problem.run(seed=seed)
            print(f"{name} seed {seed}: {result.fun:.6g} after {result.nfev}. {result.message}", flush=True)


def tables():
    """One column of a table of seven. Memory is the peak that tracemalloc sees, in a second reading."""
    parser = parser_of(tables)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[10, 100])
    sizes = parser.parse_args().megabytes
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        for name, row in ROWS.items():
            for size in sizes:
                path.write_text(f"{row}\n" * (size * 10**6 // (len(row) + 1)))
                began = time.process_time()
                read_columns(path, path.name, [3])
                seconds = time.process_time() - began
                tracemalloc.start()
                read_columns(path, path.name, [3])
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                print(f"{name:15} {size:4} MB: {seconds:5.1f} s, {peak / 1e6:4.0f} MB", flush=True)
