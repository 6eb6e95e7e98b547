"""Runs fitted models."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from .layers import Ensemble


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
