"""Keeping the wearer's baseline in the state folder, so that it outlasts a restart."""

from pathlib import Path

from unbrace_edge._body import SensorSet
from unbrace_edge._detection import Baseline, layout_of, load_baseline, save_baseline
from unbrace_edge._errors import InputError
from unbrace_edge._files import set_aside
from unbrace_edge._live.background_tasks import BackgroundTasks
from unbrace_edge._live.troubles import ASK_FOR_HELP, Trouble, Troubles

_RETRY_S = 60.0


class BaselineFile:
    """Each layout of sensors has a file of its own, so wearing fewer for a day loses nothing."""

    def __init__(self, state_folder: Path, sensors: SensorSet) -> None:
        self._path = state_folder / f"baseline-{layout_of(sensors)}.json"
        self._saved: Baseline | None = None
        self._retry_at_s = 0.0

    def load(self) -> Baseline | None:
        """A file that cannot be used is set aside under another name, so that saving never destroys it, and refused."""
        if self._path.is_file():
            try:
                self._saved = load_baseline(self._path)
            except (InputError, OSError) as error:
                kept = f"it is kept as {set_aside(self._path)}, and the usual is learned anew"
                raise InputError(f"{error}; {kept}") from error
        return self._saved

    def save_if_changed(self, baseline: Baseline, now_s: float, tasks: BackgroundTasks, troubles: Troubles) -> None:
        """Save it in the background, if a repetition has been kept or forgotten."""
        is_saved = baseline.repetitions == (self._saved.repetitions if self._saved else {})
        if is_saved or now_s < self._retry_at_s or tasks.is_busy("baseline"):
            return

        def succeed(_: None) -> None:
            self._saved = baseline
            troubles.release("baseline")

        def fail(reason: str) -> None:
            self._retry_at_s = now_s + _RETRY_S
            troubles.hold("baseline", Trouble("Your usual movement is not being saved", ASK_FOR_HELP, reason))

        tasks.start("baseline", lambda: save_baseline(self._path, baseline), succeed, fail)

    def save_at_end(self, baseline: Baseline, tasks: BackgroundTasks) -> None:
        """Keep the time worn too, which decides when the next repetition is kept."""
        tasks.wait_for("baseline")
        if baseline.repetitions or self._path.is_file():
            tasks.start("baseline", lambda: save_baseline(self._path, baseline), lambda _: None, lambda _: None)
