"""Default clustering on arrays: covariates, contagion and frailty. Times are in years."""

from .autoregression import Autoregression, fit_autoregression
from .estimation import Fit, fit_intensity
from .filtering import Filtered, State, filter_intensity, frailty_quantile, time_change_test
from .forecast import forecast_defaults
from .model import Frailty, Parameters, Sample

__all__ = [
    "Autoregression", "Filtered", "Fit", "Frailty", "Parameters", "Sample", "State",
    "filter_intensity", "fit_autoregression", "fit_intensity", "forecast_defaults",
    "frailty_quantile", "time_change_test",
]  # fmt: skip
