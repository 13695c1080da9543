"""ufsbench beside its peers: ``python -m benchmarks [SECTION …]``, from the top of the checkout.

It needs the `bench` extra and the public data sets. Run it while nothing else runs.
"""

import os
import sys
from importlib import import_module

SECTIONS = (
    *("evaluation", "kmeans", "tasks", "scorers", "fits", "solvers", "commands", "store"),
    *("field", "leaderboard", "scale", "align", "panel", "judge", "million", "reading"),
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"Unknown section {unknown.pop()!r}. Choose from: {', '.join(SECTIONS)}.")
    # Both sides get one thread. It must be set before NumPy loads; commands are run without it.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from benchmarks.measure import describe_machine

    print(describe_machine())
    for section in sys.argv[1:] or SECTIONS:
        print(f"\n## {section}\n", flush=True)
        import_module(f"benchmarks.{section}").run()
