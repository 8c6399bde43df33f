"""Running again in place. The files go to a new folder, since Windows cannot replace open ones."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ..engine import bundle
from ..engine.process import EngineError
from ..maps.layouts import follow_results
from ..names import unused_folder
from ..results.current import CurrentResult
from ..results.group import open_results, update_group
from ..results.playback import go_to, set_up_playback
from ..results.result import Result
from .activity import Activity
from .runner import Run


class Updater:
    def __init__(self, current: CurrentResult, activity: Activity) -> None:
        self.current, self.activity, self.project = current, activity, QgsProject.instance()

    def run(
        self, old: Result, run: Run, then: Callable[[Result], object] = lambda result: None
    ) -> None:
        """The run's result takes the place of `old`, and the answers from a fit follow it."""

        def replace() -> None:
            assert run.results is not None  # nosec B101
            new, answers = Result.read(Path(run.results["OUTPUT"])), self._answers_of(old)
            if old.folder.resolve() not in open_results(self.project) or new.main is None:
                self.activity.message.say(f"The result is in {new.folder}.", "good")
                return
            self._swap(old, new)
            then(new)
            self._ask_again(answers, old, new)

        run.parameters["LOAD"] = False
        self.activity.follow(run, replace)

    def _swap(self, old: Result, new: Result) -> None:
        frame = self.current.frame
        was_current = self.current.result is not None and self.current.result.folder == old.folder
        update_group(old, new, self.project)
        follow_results(self.project)
        if was_current and len(new.frames) > 1:
            set_up_playback(new.frames, self.project)
            if frame is not None:
                go_to(new.frames.nearest(old.frames.times[frame]), new.frames, self.current.canvas)
        self.current.update()

    def _answers_of(self, fit: Result) -> list[Result]:
        found = []
        for folder in open_results(self.project):
            with contextlib.suppress(EngineError):
                found.append(Result.read(folder))
        asked = [one for one in found if one.command and not one.is_fit]
        return [one for one in asked if one.fit_folder == fit.folder.resolve()]

    def _ask_again(self, answers: list[Result], old: Result, new: Result) -> None:
        if not answers:
            return
        answer, *rest = answers
        of_old, own = inherited(old, answer.command), answer.options_for(answer.command)
        asked = {name: value for name, value in own.items() if value != of_old.get(name)}
        parameters = {"OUTPUT": str(unused_folder(new.folder, answer.folder.name))}
        run = Run(answer.command, parameters, asked | inherited(new, answer.command, asked))
        self.run(answer, run, lambda _: self._ask_again(rest, old, new))


def inherited(fit: Result, command: str, asked: dict[str, Any] | None = None) -> dict[str, Any]:
    """What a question takes from its fit, unless it was `asked`: the model, or else its options."""
    options = {k: v for k, v in fit.options_for(command).items() if k not in (asked or {})}
    if "model" not in bundle.commands()[command].options:
        mapless = {*bundle.commands()["validate"].options, "title", "units"}
        return {name: value for name, value in options.items() if name in mapless}
    # The same cells, so that the maps line up.
    grid = {name: options[name] for name in ("like", "output_crs", "cell_size") if name in options}
    return grid | {"model": str(fit.folder / "model.nc")}
