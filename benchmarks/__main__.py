"""`python -m benchmarks [NAME...]`. Each runs in a process of its own, so that none warms up another."""

import subprocess
import sys

from .harness import describe_machine

NAMES = ("slicing", "sorting", "frames", "threads", "dragging", "remote", "points", "large", "load")

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"no benchmark {unknown.pop()!r}; choose from: {', '.join(NAMES)}")
    describe_machine()
    for name in chosen:
        if code := subprocess.call([sys.executable, "-c", f"from benchmarks.{name} import main; main()"]):
            sys.exit(code)
