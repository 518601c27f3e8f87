"""Which engine serves which settings."""

import functools

from omegawatch.discovery.inputs.lagged import Lagged
from omegawatch.discovery.inputs.settings import DiscoverySettings
from omegawatch.discovery.pcmci.engines.cross_products import CrossProducts
from omegawatch.discovery.pcmci.engines.interface import Engine
from omegawatch.discovery.pcmci.engines.measures import partial_correlation
from omegawatch.discovery.pcmci.meter import Meter


def choose_engine(lagged: Lagged, settings: DiscoverySettings, meter: Meter) -> Engine:
    if settings.engine == "auto" and settings.test == "parcorr" and lagged.shares_targets:
        return CrossProducts(lagged, meter)
    # Imported here, so that a first default discovery does not wait for them.
    from omegawatch.discovery.pcmci.engines.discrete import g_squared, shuffled_information
    from omegawatch.discovery.pcmci.engines.one_by_one import OneByOne
    from omegawatch.discovery.pcmci.engines.tigramite_tests import TigramiteTest

    if settings.engine == "auto" and settings.test == "parcorr":
        return OneByOne(lagged, meter, partial_correlation, CrossProducts(lagged, meter).criterion)
    if settings.engine == "auto" and settings.test == "gsquared":
        return OneByOne(lagged, meter, g_squared)
    if settings.engine == "auto" and settings.test == "cmisymb":
        return OneByOne(lagged, meter, functools.partial(shuffled_information, seed=settings.seed))
    test = TigramiteTest(lagged, settings, meter)
    return OneByOne(lagged, meter, test.measure, test.criterion)
