"""Open the real rqt_plot on the errors, once their topics can be found."""

import os
import signal
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node

from leaderless_consensus.ros.nodes.base import MAX_SLEEP, PolledNode, read_config
from leaderless_consensus.ros.process import StopRequest

#: The window's largest size in pixels, and its largest share of the screen's width and height.
_SIZE, _SHARE = (1280, 800), 0.85
#: The length of the time axis, in seconds.
_SPAN = 20


class RqtNode(Node, PolledNode):
    """rqt_plot looks a topic up once, right after it starts, and drops it if it is unknown.

    Starting it late does not help, as discovery begins anew in each process. So this node waits
    for the topics, and then runs rqt_plot in the same process.
    """

    def __init__(self, namespace: str | None) -> None:
        super().__init__("rqt", namespace=namespace)
        config = read_config(self)
        self._topics, self._settings = config["topics"], Path(config["folder"]) / "nodes/rqt"

    def poll(self, now: float) -> float:
        if all(map(self.count_publishers, self._topics)):
            self._run()
        return MAX_SLEEP

    def _run(self) -> None:
        self._settings.mkdir(parents=True, exist_ok=True)
        os.environ["XDG_CONFIG_HOME"] = str(self._settings)
        sys.argv = ["rqt_plot", *(f"{topic}/data" for topic in self._topics)]
        signal.signal(signal.SIGALRM, partial(_leave_on, StopRequest()))
        signal.setitimer(signal.ITIMER_REAL, MAX_SLEEP, MAX_SLEEP)
        sys.exit(_run_rqt_plot())


def _run_rqt_plot() -> int:
    """Do as the command rqt_plot does, and arrange the window once it is up."""
    from python_qt_binding.QtCore import QTimer
    from rqt_gui.main import Main
    from rqt_plot.plot import Plot

    class ArrangedMain(Main):
        def create_application(self, argv: list[str]) -> Any:
            application = super().create_application(argv)
            QTimer.singleShot(0, partial(_arrange, application))
            return application

    warnings.filterwarnings("ignore", "Tight layout")  # the window is tiny until it is arranged
    plugin = "rqt_plot.plot.Plot"
    main = ArrangedMain(filename=plugin)
    return main.main(standalone=plugin, plugin_argument_provider=Plot.add_arguments)


def _arrange(application: Any) -> None:
    """Enlarge the window, and fit the y axis to what is in view.

    rqt opens a single plugin at its smallest, where the plot is a few pixels high. Its y axis
    only grows, which would flatten the errors once the group has converged.
    """
    from python_qt_binding.QtCore import QSize, QTimer
    from qt_gui.main_window import MainWindow
    from rqt_plot.data_plot import DataPlot

    screen = application.primaryScreen().availableGeometry()
    size = (screen.size() * _SHARE).boundedTo(QSize(*_SIZE))
    for widget in application.allWidgets():
        if isinstance(widget, MainWindow):
            widget.resize(size)
            widget.move(screen.center() - widget.rect().center())
        elif isinstance(widget, DataPlot):
            widget.set_xlim([0, _SPAN])
            widget.set_autoscale(y=DataPlot.SCALE_VISIBLE)
        elif hasattr(widget, "safe_tight_layout"):  # Matplotlib's, whose labels grow as errors fall
            timer = QTimer(widget)
            timer.timeout.connect(widget.safe_tight_layout)
            timer.start(1000)


def _leave_on(stop: StopRequest, *_: object) -> None:
    """Leave at once, as there is nothing to save. rqt's own way out of Ctrl-C can crash."""
    if stop:
        os._exit(0)
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
