"""Every tool that runs a command, in the order of the menu."""

from .drawing import ISOHYETS, THIESSEN
from .network import IMPORTANCE, PLACE, SELECT
from .planning import DENSITY, LONGTERM
from .rainfall import AREAL, CHECK, DOUBLEMASS, ENSEMBLE, FILL, FIT, MAP, RUN, VALIDATE

TOOLS = (
    RUN,
    MAP,
    ISOHYETS,
    AREAL,
    THIESSEN,
    ENSEMBLE,
    VALIDATE,
    FIT,
    CHECK,
    DOUBLEMASS,
    FILL,
    IMPORTANCE,
    SELECT,
    PLACE,
    LONGTERM,
    DENSITY,
)
