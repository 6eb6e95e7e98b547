"""Turns scores into probabilities."""

import torch
from sklearn.linear_model import LogisticRegression
from torch import Tensor, nn
from torch.nn import functional

from .losses import base_rate


class Calibration(nn.Module):
    """Platt's scaling, from each column's scores to its probabilities. It keeps their order."""

    slope: Tensor
    offset: Tensor

    def __init__(self, scores: Tensor, observed: Tensor, weights: Tensor | None = None) -> None:
        """`scores` must come from models that did not learn from these rows."""
        super().__init__()
        weights = torch.ones(len(scores)) if weights is None else weights
        # Never 0, so that a model with no skill still ranks, and stays near the base rate.
        least_slope = 0.02
        slopes, offsets = [], []
        for score, seen in zip(scores.T, observed.T, strict=True):
            slope, offset = logistic_regression(score[:, None], seen, weights, 1e-4).tolist()
            if slope < least_slope:
                slope = least_slope
                offset = base_rate(seen, weights).logit(1e-4).item() - slope * score.mean().item()
            slopes.append(slope)
            offsets.append(offset)
        self.register_buffer("slope", torch.tensor(slopes))
        self.register_buffer("offset", torch.tensor(offsets))

    def forward(self, scores: Tensor) -> Tensor:
        return torch.sigmoid(scores * self.slope + self.offset)


def logistic_regression(inputs: Tensor, observed: Tensor, weights: Tensor, ridge: float) -> Tensor:
    """The coefficients and then the intercept. With one outcome only, just the base rate."""
    known = ~observed.isnan()
    if not 0 < observed.nanmean() < 1:
        return functional.pad(base_rate(observed).logit(1e-4)[None], (inputs.shape[1], 0))
    model = LogisticRegression(C=1 / ridge, solver="newton-cholesky", tol=1e-8)
    model.fit(inputs[known].double(), observed[known], weights[known] / weights[known].sum())
    return torch.tensor([*model.coef_[0], *model.intercept_]).float()
