"""A square-root Kalman filter, its smoother and EM: for any linear model, and for shares."""

from .em import KalmanFit, kalman_em
from .linear import Filtered, LinearGaussian, constrain, kalman_filter, kalman_smoother
from .passes import Smoothed
from .share_em import ShareFit, fit_shares
from .shares import ShareModel, Shares, filter_shares, smooth_shares

__all__ = [
    "Filtered", "KalmanFit", "LinearGaussian", "ShareFit", "ShareModel", "Shares", "Smoothed",
    "constrain", "filter_shares", "fit_shares", "kalman_em", "kalman_filter", "kalman_smoother",
    "smooth_shares",
]  # fmt: skip
