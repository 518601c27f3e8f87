"""Which engine serves which settings."""

import functools

from omegawatch.discovery.engines.cross_products import CrossProducts
from omegawatch.discovery.engines.interface import Engine
from omegawatch.discovery.lagged import Lagged
from omegawatch.discovery.progress import Meter
from omegawatch.discovery.settings import DiscoverySettings


def choose_engine(lagged: Lagged, settings: DiscoverySettings, meter: Meter) -> Engine:
    if settings.engine == "auto" and settings.test == "parcorr":
        return CrossProducts(lagged, meter)
    # Imported here, so that a first default discovery does not wait for them.
    from omegawatch.discovery.engines.discrete import g_squared, shuffled_information
    from omegawatch.discovery.engines.one_by_one import OneByOne
    from omegawatch.discovery.engines.tigramite_tests import TigramiteTest

    if settings.engine == "auto" and settings.test == "gsquared":
        return OneByOne(lagged, meter, g_squared)
    if settings.engine == "auto" and settings.test == "cmisymb":
        return OneByOne(lagged, meter, functools.partial(shuffled_information, seed=settings.seed))
    test = TigramiteTest(lagged, settings, meter)
    return OneByOne(lagged, meter, test.measure, test.criterion)
