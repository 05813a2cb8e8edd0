"""The public names, for editors and type checkers; `__init__.py` loads them on first use."""

from rainnet_geo.data.timing.sums import aggregate as aggregate
from rainnet_geo.design.importance import gauge_importance as gauge_importance
from rainnet_geo.design.placement import place_gauges as place_gauges
from rainnet_geo.design.placement import placement_map as placement_map
from rainnet_geo.design.selection import select_gauges as select_gauges
from rainnet_geo.errors import CRSError as CRSError
from rainnet_geo.errors import InputError as InputError
from rainnet_geo.errors import ModelError as ModelError
from rainnet_geo.errors import OutputError as OutputError
from rainnet_geo.errors import RainnetError as RainnetError
from rainnet_geo.errors import RainnetWarning as RainnetWarning
from rainnet_geo.estimate.isohyets import isohyets as isohyets
from rainnet_geo.estimate.rainfall import areal_mean as areal_mean
from rainnet_geo.estimate.rainfall import ensemble as ensemble
from rainnet_geo.estimate.rainfall import fit as fit
from rainnet_geo.estimate.rainfall import interpolate as interpolate
from rainnet_geo.estimate.validation import cross_validate as cross_validate
from rainnet_geo.estimate.weights import areal_weights as areal_weights
from rainnet_geo.estimate.weights import thiessen_polygons as thiessen_polygons
from rainnet_geo.geostat.variogram import Variogram as Variogram
from rainnet_geo.io.read.grids import read_grid as read_grid
from rainnet_geo.io.read.rainfall import from_geodataframe as from_geodataframe
from rainnet_geo.io.read.rainfall import read_rainfall as read_rainfall
from rainnet_geo.io.read.sample import sample as sample
from rainnet_geo.long_term.density import flood_density as flood_density
from rainnet_geo.long_term.density import long_term_density as long_term_density
from rainnet_geo.long_term.mean import long_term_mean as long_term_mean
from rainnet_geo.long_term.mean import long_term_variance as long_term_variance
from rainnet_geo.long_term.reduction import reduction_factor as reduction_factor
from rainnet_geo.long_term.storms import simulate_storms as simulate_storms
from rainnet_geo.long_term.trade_off import trade_off as trade_off
from rainnet_geo.methods.model import RainModel as RainModel
from rainnet_geo.plots.kinds import plot as plot
from rainnet_geo.quality.double_mass import double_mass as double_mass
from rainnet_geo.quality.filling.gaps import fill_gaps as fill_gaps
from rainnet_geo.quality.flags import check as check
from rainnet_geo.quality.flags import drop_flagged as drop_flagged

__version__: str
