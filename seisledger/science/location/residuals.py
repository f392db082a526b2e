"""How readings fit an origin that stays where it is."""

from collections.abc import Sequence

import numpy as np

from seisledger.domain.locations import Association, Origin
from seisledger.science.interfaces import Predictor, Reading
from seisledger.science.location.descent import Estimate
from seisledger.science.location.naming import options_of
from seisledger.science.location.problem import Point, Problem
from seisledger.science.location.report import fitted_associations, unfitted_associations


def residuals_at(origin: Origin, readings: Sequence[Reading], predictor: Predictor) -> list[Association]:
    """One for each reading, in the order given, under the phase that it names. None is defining."""
    options = options_of(readings, predictor, trusted=True)
    timed = [index for index, each in enumerate(options) if each]
    untimed = [index for index, each in enumerate(options) if not each]
    found = unfitted_associations([readings[index] for index in untimed], origin)
    if timed:
        problem = Problem(
            [readings[i] for i in timed], [options[i] for i in timed], predictor, origin.time_ns
        )
        point = Point(origin.latitude, origin.longitude, origin.depth_km, 0.0)
        fit = problem.fit(point, problem.arrivals_from(*point[:3]), 1.0)
        found += fitted_associations(
            problem, Estimate(fit, fit.sigmas, 1.0, fit.sigmas, np.zeros_like(fit.sigmas))
        )
    by_index = dict(zip(untimed + timed, found, strict=True))
    return [by_index[index] for index in range(len(readings))]
