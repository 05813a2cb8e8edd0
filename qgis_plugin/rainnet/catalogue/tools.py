"""Every tool that runs a command, in the order of the menu."""

from .drawing import ISOHYETS, THIESSEN
from .network import IMPORTANCE, PLACE, SELECT
from .planning import DENSITY, LONGTERM
from .rainfall import AREAL, ENSEMBLE, FIT, MAP, RUN, VALIDATE
from .records import CHECK, DOUBLEMASS, FILL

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
