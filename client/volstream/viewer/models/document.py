"""One open mesh: its scene, and the data that has come for it."""

from concurrent.futures import Future, ThreadPoolExecutor

from volstream_shared.errors import VolstreamError
from volstream_shared.methods import method_named
from volstream_shared.queries import Query
from volstream_shared.scene import Camera, Scene
from volstream_shared.summary import Selection, Statistics, Summary
from volstream_shared.view import View, select

from ...rest import Rest
from .loader import Arrival, Loader, Report, Want
from .signal import Post, Signal


class Document:
    """Belongs to one thread, to which `post` hands over whatever comes from the network."""

    def __init__(self, rest: Rest, summary: Summary, scene: Scene, post: Post) -> None:
        self.summary = summary
        self.scene = scene
        self.view: View | None = None
        self.method = "slices"
        self.is_moving = False
        self.report = Report()
        self.picture_changed, self.status_changed = Signal(), Signal()

        self._rest, self._post = rest, post
        self._statistics: dict[Selection, Statistics | None] = {}
        self._final: list[Want] = []
        self._wanted: list[Want] = []
        self._held: set[Want] = set()
        self._whole: set[Want] = set()
        self._arrivals: dict[Want, Arrival] = {}
        self._errands = ThreadPoolExecutor(1, "errand")
        self._loader = Loader(
            rest.address, summary.id, lambda a: post(lambda: self._arrive(a)), lambda r: post(lambda: self._tell(r))
        )
        self.set_scene(scene)

    def close(self) -> None:
        self._loader.close()
        self._errands.shutdown(wait=False, cancel_futures=True)

    @property
    def is_final(self) -> bool:
        return bool(self._final) and self._whole.issuperset(self._final)

    @property
    def kept(self) -> set[Query]:
        """What the GPU should hold: all that is wanted, and the last final picture's data until the next."""
        return {want.query for want in (*self._wanted, *self._held)}

    def take_arrivals(self) -> list[Arrival]:
        arrivals, self._arrivals = self._arrivals, {}
        return list(arrivals.values())

    def set_scene(self, scene: Scene) -> None:
        """Raises, and changes nothing, if the scene does not suit the mesh."""
        selection = select(self.summary, scene)
        method_named(self.method if scene.method == "auto" else scene.method)
        if statistics := self._statistics.get(selection):
            self.view = View.of(scene, statistics)
        elif selection not in self._statistics:
            self._statistics[selection] = None
            asked = self._errands.submit(self._rest.statistics, self.summary.id, selection, scene.hold_range)
            asked.add_done_callback(lambda _: self._post(lambda: self._learn(selection, asked)))
        self.scene = scene
        self._refresh()

    def move(self, camera: Camera) -> None:
        """A step of a drag: drawn at once from what is here, with nothing new asked for until `rest`."""
        self.is_moving = True
        self.set_scene(self.scene.model_copy(update={"camera": camera}))

    def rest(self) -> None:
        self.is_moving = False
        self._refresh()

    def _learn(self, selection: Selection, asked: Future[Statistics]) -> None:
        if asked.cancelled():
            return
        try:
            self._statistics[selection] = asked.result()
            self.set_scene(self.scene)
        except VolstreamError as error:
            del self._statistics[selection]
            self._tell(self.report._replace(error=error))

    def _refresh(self) -> None:
        if self.view is None:
            return
        method = method_named(self.method)
        queries = [] if self.is_moving else method.queries(self.view, editable=True)
        self._final = [Want(self.method, query) for query in queries]
        self._wanted = self._final + [Want(self.method, query) for query in method.motion_queries(self.view)]
        if self.is_final:
            self._held = set(self._final)
        self._whole &= {*self._wanted, *self._held}
        self._loader.want([want for want in self._wanted if want not in self._whole])
        self.picture_changed.emit()

    def _arrive(self, arrival: Arrival) -> None:
        if arrival.want in self._wanted and arrival.want not in self._whole:
            self._arrivals[arrival.want] = arrival
            if arrival.is_whole:
                self._whole.add(arrival.want)
        self._refresh()

    def _tell(self, report: Report) -> None:
        self.report = report
        self.status_changed.emit()
