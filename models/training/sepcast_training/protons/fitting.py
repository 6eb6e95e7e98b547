"""Fits a Forecaster to examples."""

import torch
from torch import Tensor
from torch.nn import functional

from ..learning.loop import fit, one_cycle_adamw, random_batches
from ..learning.losses import pinball
from .examples import Examples
from .network import QUANTILES, Forecaster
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
    forecasts = model.member_forecasts(scaled)

    phase_logits = forecasts.phase_logits.transpose(1, 2)
    phase_loss = functional.cross_entropy(phase_logits, batch.phase, reduction="none")

    errors = batch.change.unsqueeze(-1) - forecasts.change
    flux_loss = pinball(errors, torch.tensor(QUANTILES)) @ torch.tensor(QUANTILE_WEIGHTS)

    ln_storm = torch.log(-torch.expm1(forecasts.ln_calm))
    storm_loss = -torch.lerp(forecasts.ln_calm, ln_storm, batch.storm_by)
    return (
        PHASE_WEIGHT * (phase_loss * batch.weight).mean()
        + FLUX_WEIGHT * (flux_loss * batch.change_weight).mean()
        + STORM_WEIGHT * (storm_loss * batch.storm_weight).mean()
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
