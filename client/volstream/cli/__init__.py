"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys

from volstream_shared.startup import importing, trim

from . import head_start


def main() -> None:
    trim()
    with importing():
        head_start.begin(sys.argv[1:])
        from .app import run
    run()
