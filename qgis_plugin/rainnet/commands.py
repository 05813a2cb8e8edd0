"""The algorithm that runs one of the library's commands."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from . import recent, settings
from .arguments import Arguments, chosen, is_given
from .base import Algorithm, Responsive
from .catalogue.kinds import Kind
from .inputs import Inputs, direct_file
from .results import Results
from .runtime import Failure, scratch_folder
from .runtime.command import Broken, run_command, without_leftovers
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
            return False, str(failure)
        return super().checkParameterValues(parameters, context)

    def validateInputCrs(self, parameters: dict, context: QgsProcessingContext) -> bool:
        return True  # the library converts between them

    def work(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict:
        library = settings.library()
        with scratch_folder() as folder:
            inputs = Inputs(self, parameters, context, feedback, folder)
            arguments = Arguments(self.tool, inputs)
            recent.remember(inputs.sources)
            results = Results(self.tool, arguments.outputs)
            for file in results.files():
                inputs.protect(file)
            feedback.setProgressText("Starting the library")
            try:
                with without_leftovers(list(arguments.outputs.values())):
                    run_command(
                        library.python,
                        arguments.words,
                        Responsive(feedback),
                        reword=arguments.reword,
                        on_version=partial(_check_version, library, feedback),
                    )
            except Broken as broken:
                raise Failure(f"{broken} {library.remedy}") from None
        feedback.setProgress(100)
        asked = self.parameterDefinition("LOAD")
        load = asked is not None and self.parameterAsBoolean(parameters, "LOAD", context)
        return results.deliver(context, load_all=load)


def _check_version(library: settings.Library, feedback: QgsProcessingFeedback, found: str) -> None:
    wanted = Wheel.bundled().version
    if found == wanted:
        return
    if not library.named_by:
        raise settings.outdated(found)
    feedback.pushWarning(
        f"The plugin is version {wanted}, but {library.python} has version {found} of the library, "
        f"and needs an update. {library.remedy}"
    )
