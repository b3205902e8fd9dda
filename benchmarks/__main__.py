import sys
from importlib import import_module

from .harness import describe_machine

NAMES = ("slicing", "sorting", "frames", "points", "large", "load")

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"no benchmark {unknown.pop()!r}; choose from: {', '.join(NAMES)}")
    describe_machine()
    for name in chosen:
        import_module(f"benchmarks.{name}").main()
