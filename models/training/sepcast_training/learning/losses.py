"""Losses and weights for labels that may be missing."""

import torch
from torch import Tensor
from torch.nn import functional


def mean_where_known(losses: Tensor, observed: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    """The weighted mean of `losses` where `observed` is not missing."""
    counted = weights * ~observed.isnan()
    return (losses * counted).sum() / counted.sum().clamp(min=1e-6)


def cross_entropy(logits: Tensor, observed: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(
        logits, observed.nan_to_num(), reduction="none"
    )


def pinball(errors: Tensor, quantiles: Tensor) -> Tensor:
    """This is least where a forecast is the quantile. `errors` is observed less forecast."""
    return errors * (quantiles - (errors < 0).float())


def base_rate(observed: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    return mean_where_known(observed.nan_to_num(), observed, weights)


def balancing_weights(observed: Tensor) -> Tensor:
    """For each column, weights that give its events and its non-events the same total."""
    rate = observed.nanmean(0).nan_to_num(0.5).clamp(1e-3, 1 - 1e-3)
    return torch.where(observed == 1, 0.5 / rate, 0.5 / (1 - rate))
