"""Fitting, scaling, calibration and thresholds, as all four products use them."""

from collections.abc import Callable, Iterable

import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_recall_curve
from torch import Tensor, nn
from torch.nn import functional

from .. import device


class Standardise(nn.Module):
    """Centres and scales the last axis. What is missing becomes the mean."""

    mean: Tensor
    spread: Tensor

    def __init__(self, training: Tensor) -> None:
        super().__init__()
        flat = training.flatten(0, -2)
        mean = flat.nanmean(0).nan_to_num()
        spread = (flat - mean).square().nanmean(0).sqrt().nan_to_num(1.0).clamp(min=1e-6)
        self.register_buffer("mean", mean)
        self.register_buffer("spread", spread)

    def forward(self, values: Tensor) -> Tensor:
        # Bounded, so that one wild input cannot carry a network far from what it has seen.
        return ((values - self.mean) / self.spread).nan_to_num(0.0).clamp(-8.0, 8.0)


class Ensemble(nn.Module):
    def __init__(self, members: Iterable[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.stack([member(inputs) for member in self.members]).mean(0)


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


def fit(
    model: nn.Module,
    loss_of: Callable[[Tensor], Tensor],
    rows: int,
    steps: int,
    *,
    batch: int = 128,
    rate: float = 3e-3,
    decay: float = 0.01,
) -> nn.Module:
    """`loss_of` takes the numbers of a batch's rows."""
    with device.fitting(model):
        optimiser = torch.optim.AdamW(model.parameters(), lr=rate, weight_decay=decay)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
        model.train()
        for _ in range(steps):
            optimiser.zero_grad()
            device.backward(lambda: loss_of(torch.randint(rows, (batch,))))
            nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimiser.step()
            schedule.step()
    return model.eval()


def predict(model: nn.Module, inputs: Tensor) -> Tensor:
    with torch.no_grad():
        return torch.cat([model.eval()(batch) for batch in torch.split(inputs, 4096)])


def out_of_fold(
    inputs: Tensor, folds: Tensor, fit_on: Callable[[Tensor], nn.Module]
) -> tuple[Ensemble, Tensor]:
    """A model for each fold left out, and each row's score from the model that never saw it."""
    members, parts, order = [], [], []
    for fold in sorted(set(folds.tolist())):
        members.append(fit_on(folds != fold))
        parts.append(predict(members[-1], inputs[folds == fold]))
        order.append((folds == fold).nonzero()[:, 0])
    return Ensemble(members), torch.cat(parts)[torch.cat(order).argsort()]


def known_mean(losses: Tensor, observed: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    """The weighted mean of `losses` where `observed` is not missing."""
    counted = weights * ~observed.isnan()
    return (losses * counted).sum() / counted.sum().clamp(min=1e-6)


def cross_entropy(logits: Tensor, observed: Tensor) -> Tensor:
    return functional.binary_cross_entropy_with_logits(
        logits, observed.nan_to_num(), reduction="none"
    )


def base_rate(observed: Tensor, weights: Tensor | float = 1.0) -> Tensor:
    return known_mean(observed.nan_to_num(), observed, weights)


def balancing_weights(observed: Tensor) -> Tensor:
    """For each column, weights that give its events and its non-events the same total."""
    rate = observed.nanmean(0).nan_to_num(0.5).clamp(1e-3, 1 - 1e-3)
    return torch.where(observed == 1, 0.5 / rate, 0.5 / (1 - rate))


def logistic_regression(inputs: Tensor, observed: Tensor, weights: Tensor, ridge: float) -> Tensor:
    """The coefficients and then the intercept. With one outcome only, just the base rate."""
    known = ~observed.isnan()
    if not 0 < observed.nanmean() < 1:
        return functional.pad(base_rate(observed).logit(1e-4)[None], (inputs.shape[1], 0))
    model = LogisticRegression(C=1 / ridge, solver="newton-cholesky", tol=1e-8)
    model.fit(inputs[known].double(), observed[known], weights[known] / weights[known].sum())
    return torch.tensor([*model.coef_[0], *model.intercept_]).float()


def best_f1_level(chances: Tensor, observed: Tensor) -> float:
    known = ~observed.isnan()
    precision, recall, levels = precision_recall_curve(observed[known], chances[known])
    return float(levels[(precision * recall / (precision + recall).clip(min=1e-9)).argmax()])
