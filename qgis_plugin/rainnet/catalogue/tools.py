"""Every tool that runs a command, in the order of the menu."""

from .network import IMPORTANCE, PLACE, SELECT
from .planning import DENSITY, LONGTERM
from .rainfall import AREAL, CHECK, FIT, MAP, RUN, VALIDATE

TOOLS = (RUN, CHECK, MAP, AREAL, VALIDATE, FIT, IMPORTANCE, SELECT, PLACE, LONGTERM, DENSITY)
