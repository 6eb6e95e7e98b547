"""Runs fitted models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
import torch
from torch import Tensor, nn

from .layers import MeanOfModels

# Large inputs are worked through in chunks of this many rows, to bound the memory.
CHUNK_ROWS = 2048


def predict(model: nn.Module, inputs: Tensor, chunk_rows: int = 4096) -> Tensor:
    model.eval()
    with torch.no_grad():
        return torch.cat([model(chunk) for chunk in torch.split(inputs, chunk_rows)])


def predict_table(model: nn.Module, windows: Tensor, outputs: Sequence[str]) -> pd.DataFrame:
    """The model's outputs, in columns with these names."""
    return pd.DataFrame(predict(model, windows, CHUNK_ROWS).numpy(), columns=list(outputs))


@dataclass(frozen=True)
class FoldModels:
    model: MeanOfModels
    """The mean of one model for each fold left out."""
    unseen_scores: Tensor
    """Each row's score from the model that never saw it."""


def fit_folds(inputs: Tensor, folds: Tensor, fit_on: Callable[[Tensor], nn.Module]) -> FoldModels:
    """`folds` holds each row's fold. `fit_on` takes a mask of the rows to learn from."""
    models, scores, scored_rows = [], [], []
    for fold in sorted(set(folds.tolist())):
        held_out = folds == fold
        model = fit_on(~held_out)
        models.append(model)
        scores.append(predict(model, inputs[held_out]))
        scored_rows.append(held_out.nonzero()[:, 0])
    input_order = torch.cat(scored_rows).argsort()
    return FoldModels(MeanOfModels(models), torch.cat(scores)[input_order])
