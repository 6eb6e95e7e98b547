"""Boosted trees, fitted by scikit-learn and run as tensor operations inside the bundle."""

from typing import Any

import numpy as np
import torch
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from torch import Tensor, nn

COMMON_SETTINGS = {"max_bins": 63, "early_stopping": False, "random_state": 0}


def in_thousandths(features: Tensor) -> Tensor:
    """Rounds features, so that no device's last digit can send a row down another branch."""
    return torch.round(features * 1000.0)


class Trees(nn.Module):
    """The sum of an ensemble's leaves, [row]. Every row walks every tree at once."""

    column: Tensor
    threshold: Tensor
    branches: Tensor
    value: Tensor
    roots: Tensor

    def __init__(self, fitted: Any) -> None:
        """`fitted` is a histogram gradient booster of features `in_thousandths`, none missing."""
        super().__init__()
        trees = [stage[0].nodes for stage in fitted._predictors]
        sizes = [len(tree) for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        nodes = np.concatenate(trees)
        # scikit-learn numbers each tree's nodes from 0, and here all trees share one list.
        root_of_node = np.repeat(roots, sizes)
        branches = np.stack([nodes["left"], nodes["right"]], axis=1) + root_of_node[:, None]
        # A leaf leads to itself, so that all walks can have one length.
        branches = np.where(nodes["is_leaf"][:, None], np.arange(len(nodes))[:, None], branches)
        self.register_buffer("column", torch.tensor(nodes["feature_idx"].astype(np.int64)))
        self.register_buffer("threshold", torch.tensor(nodes["num_threshold"].copy()))
        self.register_buffer("branches", torch.tensor(branches.astype(np.int64)).flatten())
        self.register_buffer("value", torch.tensor(nodes["value"].copy()))
        self.register_buffer("roots", torch.tensor(roots))
        self.depth = int(nodes["depth"].max())
        self.baseline = float(fitted._baseline_prediction.item())

    def forward(self, features: Tensor) -> Tensor:
        features = in_thousandths(features)
        node = self.roots.expand(features.shape[0], -1)
        for _ in range(self.depth):
            goes_right = features.gather(1, self.column.take(node)) > self.threshold.take(node)
            node = self.branches.take(node * 2 + goes_right)
        return self.value.take(node).sum(dim=1) + self.baseline


def fit_log_odds(features: Tensor, observed: Tensor, weight: Tensor, **settings: float) -> Trees:
    booster = HistGradientBoostingClassifier(**COMMON_SETTINGS, **settings)
    return Trees(booster.fit(in_thousandths(features), observed, sample_weight=weight))


def fit_median(features: Tensor, target: Tensor, weight: Tensor, **settings: float) -> Trees:
    booster = HistGradientBoostingRegressor(loss="absolute_error", **COMMON_SETTINGS, **settings)
    return Trees(booster.fit(in_thousandths(features), target, sample_weight=weight))
