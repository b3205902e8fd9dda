"""The files that belong with a main file."""

from pathlib import Path

from volstream_shared.formats import find_beside, format_of, plot3d_companions


def companions_of(main: Path) -> list[Path]:
    """Those that exist. The server names any that is missing."""
    found: list[Path | None] = []
    if format_of(main) == "plot3d":
        found += plot3d_companions(main)
    elif main.suffix.lower() in (".node", ".ele"):
        found.append(find_beside(main, f"{main.stem}.node", f"{main.stem}.ele"))
    elif main.suffix.lower() in (".xdmf", ".xmf"):
        found.append(find_beside(main, f"{main.stem}.h5"))
    return [path for path in found if path]
