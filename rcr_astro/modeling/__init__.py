"""Functional RCR: fitting models to data that hold outliers."""

from ._curve_fit import rcr_curve_fit
from ._fitter import FittingWithRCR, RCRFitter
from ._priors import GaussianPrior
from ._results import CurveFitResult, SubsetSolutions

__all__ = [
    "CurveFitResult",
    "FittingWithRCR",
    "GaussianPrior",
    "RCRFitter",
    "SubsetSolutions",
    "rcr_curve_fit",
]
