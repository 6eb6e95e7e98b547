"""Fits a Forecaster to examples, and runs one over windows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional

from ..learning.loop import fit, one_cycle_adamw, random_batches
from .examples import CHUNK_ROWS, Examples
from .network import OUTPUTS, QUANTILES, Forecaster
from .settings import Settings

SCALING_SAMPLE_ROWS = 20_000
PHASE_WEIGHT = 0.3
FLUX_WEIGHT = 4.0
STORM_WEIGHT = 20.0
# The outer quantiles' pinball losses are smaller than the median's, so they count for more.
QUANTILE_WEIGHTS = (1.5, 1.0, 1.5)


def loss(model: Forecaster, batch: Examples, settings: Settings) -> Tensor:
    """Cross-entropy of the phase and of the storm chances, plus the flux's pinball loss."""
    scaled = model.scaling(batch.features)
    # One draw serves every member, since each has its own rows.
    scaled = scaled + settings.feature_noise * torch.randn(scaled.shape[1:])
    phase_logits, change, ln_calm = model.member_forecasts(scaled)
    phase = functional.cross_entropy(phase_logits.transpose(1, 2), batch.phase, reduction="none")

    quantiles = torch.tensor(QUANTILES)
    error = batch.change.unsqueeze(-1) - change
    pinball = (error * (quantiles - (error < 0).float())) @ torch.tensor(QUANTILE_WEIGHTS)

    ln_storm = torch.log(-torch.expm1(ln_calm))
    storm = -torch.lerp(ln_calm, ln_storm, batch.storm_by)
    return (
        PHASE_WEIGHT * (phase * batch.weight).mean()
        + FLUX_WEIGHT * (pinball * batch.change_weight).mean()
        + STORM_WEIGHT * (storm * batch.storm_weight).mean()
    )


def fit_forecaster(examples: Examples, rows: Tensor, settings: Settings) -> Forecaster:
    """Trains on `rows` of the examples. Each ensemble member draws its own batches."""
    sample = examples.features[rows[torch.randint(len(rows), (SCALING_SAMPLE_ROWS,))]]
    model = Forecaster(settings.channels, settings.window, sample, settings.members, settings.width)
    optimiser = one_cycle_adamw(
        model,
        settings.steps,
        learning_rate=settings.learning_rate,
        weight_decay=settings.weight_decay,
        warm_up_share=0.1,
    )
    batches = random_batches(rows, settings.steps, settings.members, settings.batch)
    fit(model, optimiser, batches, lambda batch: loss(model, examples.take(batch), settings))
    return model


def predict(
    model: torch.nn.Module, windows: Tensor, names: Sequence[str] = OUTPUTS
) -> pd.DataFrame:
    with torch.no_grad():
        outputs = [model(chunk) for chunk in torch.split(windows, CHUNK_ROWS)]
    return pd.DataFrame(np.concatenate(outputs), columns=list(names))
