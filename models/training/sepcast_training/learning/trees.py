"""Boosted trees, fitted by scikit-learn and run as tensor operations. Scripted into the bundle."""

from typing import Any

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from torch import Tensor, nn

SHARED = {"max_bins": 63, "early_stopping": False, "random_state": 0}


def coarse(features: Tensor) -> Tensor:
    """Whole thousandths, so that no device's last digit can send a row down another branch."""
    return torch.round(features * 1000.0)


class Trees(nn.Module):
    """The sum of an ensemble's leaves, [row]. Every row walks every tree at once."""

    column: Tensor
    threshold: Tensor
    next: Tensor
    value: Tensor
    roots: Tensor

    def __init__(self, fitted: Any) -> None:
        """`fitted` is a histogram gradient booster of `coarse` features, none missing."""
        super().__init__()
        trees = [stage[0].nodes for stage in fitted._predictors]
        sizes = [len(tree) for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        nodes, own = np.concatenate(trees), np.arange(sum(sizes))
        pairs = np.stack([nodes["left"], nodes["right"]], axis=1) + np.repeat(roots, sizes)[:, None]
        # A leaf leads to itself, so that all walks can have one length.
        pairs = np.where(nodes["is_leaf"][:, None], own[:, None], pairs)
        self.register_buffer("column", torch.tensor(nodes["feature_idx"].astype(np.int64)))
        self.register_buffer("threshold", torch.tensor(nodes["num_threshold"].copy()))
        self.register_buffer("next", torch.tensor(pairs.astype(np.int64)).flatten())
        self.register_buffer("value", torch.tensor(nodes["value"].copy()))
        self.register_buffer("roots", torch.tensor(roots))
        self.depth = int(nodes["depth"].max())
        self.start = float(fitted._baseline_prediction.item())

    def forward(self, features: Tensor) -> Tensor:
        features = coarse(features)
        node = self.roots.expand(features.shape[0], -1)
        for _ in range(self.depth):
            goes_right = features.gather(1, self.column.take(node)) > self.threshold.take(node)
            node = self.next.take(node * 2 + goes_right)
        return self.value.take(node).sum(dim=1) + self.start


def fit_log_odds(features: Tensor, came: Tensor, weight: Tensor, **settings: float) -> Trees:
    booster = HistGradientBoostingClassifier(**SHARED, **settings)
    return Trees(booster.fit(coarse(features), came, sample_weight=weight))


def fit_median(features: Tensor, target: Tensor, weight: Tensor, **settings: float) -> Trees:
    booster = HistGradientBoostingRegressor(loss="absolute_error", **SHARED, **settings)
    return Trees(booster.fit(coarse(features), target, sample_weight=weight))
