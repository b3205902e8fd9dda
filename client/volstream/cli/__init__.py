"""The command line. Commands import what they need when they run, so that `--help` is quick."""

from volstream_shared.startup import importing, trim


def main() -> None:
    trim()
    with importing():
        from .app import run
    run()
