"""The commands that draw."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from volstream_shared.errors import InputError

from ..display import check_window, window_problem
from .sources import ServerOption, Source, opened
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from volstream_shared.scene import Scene

    from ..client import Client

SceneOption = Annotated[Path | None, typer.Option("--scene", metavar="S.json", help="A scene file.")]
MethodOption = Annotated[str | None, typer.Option("--method", metavar="M", help="auto, slices, pt or raycast.")]
FieldOption = Annotated[str | None, typer.Option("--field", metavar="F", help="The field to show.")]
ScreenshotOption = Annotated[
    Path | None,
    typer.Option("--screenshot", metavar="OUT.png", help="Save the window once the picture is final, and exit."),
]


def _scene(path: Path | None, **flags: Any) -> "Scene":
    """The scene file, or the default scene, with the flags that were given in place of its keys."""
    from volstream_shared.scene import Scene

    scene = Scene.load(path) if path else Scene()
    return scene.replace(**{key: value for key, value in flags.items() if value is not None})


def _check_output(path: Path | None) -> None:
    """Before the work, rather than after it."""
    if path and (path.is_dir() or not path.parent.is_dir()):
        cause = "it is a folder" if path.is_dir() else f"there is no folder {str(path.parent)!r}"
        raise InputError(f"cannot write {str(path)!r}: {cause}")


def _attach_surfaces(client: "Client", mesh_id: str, scene: "Scene", folders: list[Path]) -> None:
    """Upload each STL that the scene names and that lies in one of the folders."""
    for name in {surface.name for surface in scene.surfaces if surface.name}:
        if path := next((path for folder in folders if (path := folder / name).name == name and path.is_file()), None):
            client.attach(mesh_id, path)


def _render(source: str, server: str | None, scene: "Scene", output: Path, scene_file: Path | None = None) -> None:
    _check_output(output)
    with progress_bar() as progress, opened(source, server, progress) as (client, summary):
        from volstream_shared.picture import save

        from ..client import rest_of
        from ..photographer import Photographer

        _attach_surfaces(client, summary.id, scene, [(scene_file or Path(source)).parent, Path(source).parent])
        with closing(Photographer(rest_of(client), summary.id, progress)) as photographer:
            shot = photographer.take(scene)
        save(shot.pixels, output)
    for note in filter(None, (*summary.notes, shot.remark)):
        say(note)
    say(f"Wrote {output}: {summary.field(scene.field).name} of {summary.name}, drawn by {shot.method}.")


def _view(source: str, server: str | None, scene: "Scene", screenshot: Path | None) -> None:
    _check_output(screenshot)
    check_window()
    with ExitStack() as stack:
        with progress_bar() as progress:
            client, summary = stack.enter_context(opened(source, server, progress))
        from ..client import rest_of
        from ..viewer.app import run

        run(rest_of(client), summary, scene, screenshot)


def render(
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.png", help="The picture to write.")],
    scene: SceneOption = None,
    method: MethodOption = None,
    field: FieldOption = None,
    server: ServerOption = None,
) -> None:
    """Draw a picture of a mesh, with no window."""
    _render(source, server, _scene(scene, method=method, field=field), output, scene)


def view(
    source: Source,
    scene: SceneOption = None,
    method: MethodOption = None,
    field: FieldOption = None,
    screenshot: ScreenshotOption = None,
    server: ServerOption = None,
) -> None:
    """Open a mesh in a window."""
    _view(source, server, _scene(scene, method=method, field=field), screenshot)


def demo(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.png", help="Write a picture, and open no window.")
    ] = None,
    method: MethodOption = None,
    screenshot: ScreenshotOption = None,
) -> None:
    """Show built-in data: in a window, or as a PNG where there is no display."""
    from ..demo import SCENE, write_demo

    scene = SCENE.replace(method=method or SCENE.method)
    if not output and not screenshot and (problem := window_problem()):
        say(f"Drawing a picture, since {problem}.")
        output = Path("volstream-demo.png")
    with tempfile.TemporaryDirectory() as folder:
        source = str(write_demo(Path(folder)))
        if output:
            _render(source, None, scene, output)
        else:
            _view(source, None, scene, screenshot)
