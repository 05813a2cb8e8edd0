"""The algorithm that runs one of the library's commands."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from . import recent, settings
from .arguments import Arguments, chosen, is_given
from .base import Algorithm, Responsive, offer_remedy
from .catalogue.kinds import Kind
from .catalogue.shared import LEVEL
from .inputs import Inputs, direct_file
from .layers.captions import Caption
from .layers.results import Results
from .relay import relay
from .runtime import Failure, scratch_folder
from .runtime.command import Broken, Report, run_commands, without_leftovers
from .runtime.environment import Wheel


class Command(Algorithm):
    def checkParameterValues(
        self, parameters: dict, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Also accept files that QGIS cannot open, and choices by position."""
        parameters = dict(parameters)
        try:
            settings.library()
            for option in self.tool.options:
                value = parameters.get(option.name)
                if not option.required and not is_given(value):
                    parameters.pop(option.name, None)
                    if option.default is not None:
                        parameters[option.name] = option.default
                elif direct_file(option, value, context):
                    del parameters[option.name]
                elif option.kind is Kind.CHOICE and isinstance(value, (int, str)):
                    parameters[option.name] = chosen(option, value)
        except Failure as failure:
            offer_remedy(failure)
            return False, str(failure)
        return super().checkParameterValues(parameters, context)

    def validateInputCrs(self, parameters: dict, context: QgsProcessingContext) -> bool:
        return True  # the library converts between them

    def work(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        library, report = settings.library(), Report(feedback)
        with scratch_folder() as folder:
            inputs = Inputs(self, parameters, context, report, folder)
            arguments = Arguments(self.tool, inputs)
            results = Results(self.tool, arguments.outputs, arguments.values)
            for file in results.files():
                inputs.protect(file)
            lines = self.command_lines(arguments)
            try:
                _run(library, lines, arguments, report)
            except Failure:
                if len(lines) > 1:  # or one storm's map would lie beside another's totals
                    results.discard_new()
                raise
        feedback.setProgress(100)
        values = arguments.values
        total = "storm" if "EVENTS" in values else values.get("TOTAL", "").lower()
        caption = Caption(report.period or None, total, values.get("LEVEL", LEVEL.default))
        caption = inputs.caption or caption
        found = results.deliver(context, caption, str(report), load_all=arguments.opens_all)
        if not results.opens_any:
            report.summary.append(f"Wrote {found['OUTPUT']}.")
        report.pages = [path for path in found.values() if path.endswith((".html", ".png"))]
        used = {**arguments.given, **inputs.sources}
        for result in self.tool.results:
            if result.series == "gauge" and found.get(result.name, "").lower().endswith(".csv"):
                used[recent.GAUGE_SERIES] = (found[result.name], caption.of_series)
        recent.remember(self.tool, used, context.project())
        relay.reported.emit(self.tool.title, report)
        return found

    def command_lines(self, arguments: Arguments) -> list[list[str]]:
        return [arguments.words(self.tool)]


def _run(
    library: settings.Library, lines: list[list[str]], arguments: Arguments, report: Report
) -> None:
    report.setProgressText("Starting the library")
    try:
        with without_leftovers(list(arguments.outputs.values())):
            run_commands(
                library.python,
                lines,
                Responsive(report),
                reword=arguments.reword,
                on_version=partial(_check_version, library, report),
            )
    except Broken as broken:
        if library.named_by:
            raise Failure(f"{broken} {library.remedy}") from None
        raise settings.NotReady(str(broken), "Repair") from None


def _check_version(library: settings.Library, feedback: Report, found: str) -> None:
    wanted = Wheel.bundled().version
    if found == wanted:
        return
    if not library.named_by:
        raise settings.outdated(found)
    feedback.pushWarning(
        f"The plugin is version {wanted}, but {library.python} has version {found} of the library, "
        f"and needs an update. {library.remedy}"
    )
