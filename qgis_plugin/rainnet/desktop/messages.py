"""What a run read, and all that it warned of, in the bar above the map."""

from __future__ import annotations

from functools import partial
from html import escape

from qgis.core import Qgis
from qgis.gui import QgsMessageBar, QgsMessageViewer
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton, QTextBrowser, QWidget

from ..runtime.command import Report

_SECONDS = 30  # for which a summary stays; a warning or a page stays until it is closed
_MOST_LINES = 10  # of the bar, which then scrolls


def show_report(bar: QgsMessageBar, title: str, report: Report) -> None:
    # An answer's first line is its gist, unless it heads a table or a page tells it all.
    gist = [line for line in report.answer[:1] if "  " not in line and not report.pages]
    lines = [f"<b>Warning:</b> {escape(warning)}" for warning in report.warnings]
    lines += map(escape, [*gist, *report.summary])
    if not lines:
        return
    item = bar.createMessage(title, "<br>".join(lines))
    actions = {"Details": partial(_show_all, bar.window(), title, report)}
    for page in report.pages:
        actions["Open report" if page.endswith(".html") else "Open plot"] = partial(_open, page)
    for words, action in actions.items():
        button = QPushButton(words)
        button.clicked.connect(action)
        item.layout().addWidget(button, 0, Qt.AlignmentFlag.AlignTop)
    level = Qgis.MessageLevel.Warning if report.warnings else Qgis.MessageLevel.Info
    bar.pushWidget(item, level, 0 if report.warnings or report.pages else _SECONDS)
    if (text := item.findChild(QTextBrowser)) is not None:
        text.document().documentLayout().documentSizeChanged.connect(partial(_fit, text))
        _fit(text)


def _fit(text: QTextBrowser, size: object = None) -> None:
    """The bar would show one line, however many there are."""
    most = _MOST_LINES * text.fontMetrics().lineSpacing()
    text.setFixedHeight(min(round(text.document().size().height()), most) + 4)


def _open(page: str, checked: bool = False) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(page))


def _show_all(window: QWidget, title: str, report: Report, checked: bool = False) -> None:
    said = "".join(f"<p>{escape(line)}</p>" for line in str(report).splitlines())
    answer = escape("\n".join(report.answer))
    viewer = QgsMessageViewer(window)
    viewer.setTitle(title)
    viewer.setMessageAsHtml(f'{said}<pre style="white-space: pre-wrap">{answer}</pre>')
    viewer.resize(800, 480)
    viewer.show()
