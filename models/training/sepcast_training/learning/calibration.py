"""Turns scores into probabilities."""

from dataclasses import dataclass

import torch
from sklearn.linear_model import LogisticRegression
from torch import Tensor, nn

from .losses import base_rate

# The slope is never 0, so that a model with no skill still ranks, and stays near the base rate.
LEAST_SLOPE = 0.02


@dataclass(frozen=True)
class Regression:
    coefficients: Tensor
    intercept: Tensor


def logistic_regression(
    inputs: Tensor, observed: Tensor, weights: Tensor, ridge: float
) -> Regression:
    """Where only one outcome occurs, the coefficients are 0 and it gives the base rate."""
    if not 0 < observed.nanmean() < 1:
        return Regression(torch.zeros(inputs.shape[1]), base_rate(observed).logit(1e-4))
    known = ~observed.isnan()
    model = LogisticRegression(C=1 / ridge, solver="newton-cholesky", tol=1e-8)
    model.fit(inputs[known].double(), observed[known], weights[known] / weights[known].sum())
    return Regression(
        torch.tensor(model.coef_[0]).float(), torch.tensor(model.intercept_[0]).float()
    )


class Calibration(nn.Module):
    """Platt's scaling, from each column's scores to its probabilities. It keeps their order."""

    slope: Tensor
    offset: Tensor

    def __init__(self, scores: Tensor, observed: Tensor, weights: Tensor | None = None) -> None:
        """`scores` must come from models that did not learn from these rows."""
        super().__init__()
        if weights is None:
            weights = torch.ones(len(scores))
        slopes, offsets = [], []
        for score, outcome in zip(scores.T, observed.T, strict=True):
            line = logistic_regression(score[:, None], outcome, weights, ridge=1e-4)
            slope, offset = line.coefficients.item(), line.intercept.item()
            if slope < LEAST_SLOPE:
                slope = LEAST_SLOPE
                base_log_odds = base_rate(outcome, weights).logit(1e-4).item()
                offset = base_log_odds - slope * score.mean().item()
            slopes.append(slope)
            offsets.append(offset)
        self.register_buffer("slope", torch.tensor(slopes))
        self.register_buffer("offset", torch.tensor(offsets))

    def forward(self, scores: Tensor) -> Tensor:
        return torch.sigmoid(scores * self.slope + self.offset)
