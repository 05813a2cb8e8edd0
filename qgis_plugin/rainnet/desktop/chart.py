"""A bar chart of rainfall in time, with a whisker for each interval."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from qgis.PyQt.QtCore import QEvent, QLineF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen
from qgis.PyQt.QtWidgets import QToolTip, QWidget

from ..styles.classes import even_breaks

_BAR, _WHISKER = QColor("#7cc0e6"), QColor("#b4450c")
_MARGINS = (48, 8, -12, -24)  # pixels: left, top, right and bottom
_DATE_WIDTH = 150  # pixels for each date below the axis
_Align = Qt.AlignmentFlag


class Step(NamedTuple):
    """Millimetres. A method that gives no error has no `lower` and `upper`."""

    time: datetime
    rainfall: float
    lower: float | None
    upper: float | None


class Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(120)
        self.show_steps([])

    def show_steps(self, steps: list[Step]) -> None:
        self.steps = sorted(steps, key=lambda step: step.time)
        seconds = [(step.time - self.steps[0].time).total_seconds() for step in self.steps]
        shortest = min(filter(None, (b - a for a, b in zip(seconds, seconds[1:]))), default=1)
        span = max(seconds, default=0) + shortest
        # As shares of the axis, on which a gap in the record stays a gap.
        self._middles, self._width = [(s + shortest / 2) / span for s in seconds], shortest / span
        self._has_clock = any(step.time.hour or step.time.minute for step in steps)
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(600, 150)

    def paintEvent(self, event: QEvent) -> None:
        if not self.steps:
            return
        painter, frame = QPainter(self), self._frame()
        top = 1.05 * max(max(step.rainfall, step.upper or 0) for step in self.steps) or 1
        painter.fillRect(frame, self.palette().base())
        self._draw_axes(painter, frame, top)
        width, per_mm = max(1, 0.8 * self._width * frame.width()), frame.height() / top
        whiskers = []
        for step, middle in zip(self.steps, self._middles):
            x, height = frame.left() + middle * frame.width(), step.rainfall * per_mm
            painter.fillRect(QRectF(x - width / 2, frame.bottom() - height, width, height), _BAR)
            if step.upper is not None and step.upper > step.lower:
                low, high = (frame.bottom() - mm * per_mm for mm in (step.lower, step.upper))
                cap = min(width / 4, 6)
                whiskers += [QLineF(x, low, x, high)]
                whiskers += [QLineF(x - cap, y, x + cap, y) for y in (low, high)]
        colour = QColor(_WHISKER)
        colour.setAlpha(255 if width > 3 else 70)  # or they would hide the bars of a long series
        painter.setPen(QPen(colour, 1.5 if width > 3 else 1))
        for line in whiskers:
            painter.drawLine(line)
        painter.end()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not self.steps:
            return super().event(event)
        frame = self._frame()
        step = self.steps[self._nearest((event.pos().x() - frame.left()) / frame.width())]
        interval = "" if step.upper is None else f" ({step.lower:.1f} to {step.upper:.1f})"
        QToolTip.showText(
            event.globalPos(), f"{self._when(step)}: {step.rainfall:.1f} mm{interval}"
        )
        return True

    def _draw_axes(self, painter: QPainter, frame: QRectF, top: float) -> None:
        for mm in (0, *even_breaks(0, top, 5)):
            y = frame.bottom() - mm / top * frame.height()
            painter.setPen(self.palette().mid().color())
            painter.drawLine(QLineF(frame.left(), y, frame.right(), y))
            painter.setPen(self.palette().text().color())
            box = QRectF(0, y - 10, frame.left() - 6, 20)
            painter.drawText(box, _Align.AlignRight | _Align.AlignVCenter, f"{mm:g}")
        count, free_from = max(1, int(frame.width() / _DATE_WIDTH)), 0.0
        for place in sorted({self._nearest((tick + 0.5) / count) for tick in range(count)}):
            x = frame.left() + self._middles[place] * frame.width()
            if x >= free_from:
                painter.drawLine(QLineF(x, frame.bottom(), x, frame.bottom() + 4))
                box = QRectF(x - _DATE_WIDTH / 2, frame.bottom() + 4, _DATE_WIDTH, 18)
                painter.drawText(box, _Align.AlignCenter, self._when(self.steps[place]))
                free_from = x + 0.8 * _DATE_WIDTH

    def _frame(self) -> QRectF:
        return QRectF(self.rect()).adjusted(*_MARGINS)

    def _nearest(self, share: float) -> int:
        return min(range(len(self.steps)), key=lambda place: abs(self._middles[place] - share))

    def _when(self, step: Step) -> str:
        if step.time == datetime.min:
            return "The event"
        return step.time.isoformat(" ", "minutes") if self._has_clock else str(step.time.date())
