"""Fits each member. What reads GOES alone sees only the years before ACE's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import torch
from scipy.optimize import minimize_scalar
from sklearn.linear_model import LogisticRegression
from torch import Tensor

from ..data.dataset import HORIZONS_MINUTES, Dataset
from ..data.timeline import Flags, ln_flux, value_after
from ..data.truth import Truth
from ..learning.trees import Trees, fit_log_odds, fit_median
from ..protons.examples import CHUNK_ROWS, Examples
from ..protons.fitting import fit_forecaster
from ..protons.settings import Settings
from .calendar import Calendar
from .model import FLUXES, AceMember, FluxInputs, GoesMember, climbs, lingers

# Earlier instruments have glitches that today's do not.
CLEAN_FROM = 1997
GOES_TREES = {"learning_rate": 0.07, "max_depth": 5, "min_samples_leaf": 300, "max_features": 0.2}
ACE_TREES = {"learning_rate": 0.06, "max_depth": 4, "min_samples_leaf": 60, "max_features": 0.15}
FLUX_TREES = {"learning_rate": 0.1, "max_depth": 4, "min_samples_leaf": 80, "max_features": 0.3}
# Where the features hold the rises of `e175` and `ace_p10` over their backgrounds.
ELECTRON_RISE, PROTON_RISE = 11, 47
# A rise counts as much as this many rows at 1 pfu or more, since skill is averaged over storms.
RISE_ROWS = 200

LeftOutYears = tuple[int, ...]
"""Those that a model has not seen. The shipped one's are none."""
AceFit = tuple[Trees, Tensor, Tensor]


def _share(came: Flags) -> float:
    return float((came.sum() + 1) / (len(came) + 2))


def by_chunks(trees: Trees, features: Tensor) -> Tensor:
    return torch.cat([trees(chunk) for chunk in torch.split(features, CHUNK_ROWS)])


def fit_goes(
    data: Dataset, examples: Examples, held_out: Flags, settings: Settings, effort: float
) -> GoesMember:
    rows = examples.outside(held_out)
    networks = fit_forecaster(examples, rows, settings)
    rows = rows[(examples.storm_weight[rows, 0, -1] > 0) & (torch.rand(len(rows)) < 0.3)]
    came, weight = examples.storm_by[rows, 0, -1], examples.storm_weight[rows, 0, -1]
    size = {"max_iter": math.ceil(160 * effort), "l2_regularization": 30, **GOES_TREES}
    trees = fit_log_odds(examples.features[rows], came, weight / weight.mean(), **size)

    truth = Truth(data, "p10")
    slow = lingers(data.windows).numpy() & truth.calm & ~held_out & (data.years >= CLEAN_FROM)
    return GoesMember(networks, trees, _share(truth.minutes_to_storm[slow] <= 360))


def fit_ace(calendar: Calendar, held_out: Flags, effort: float) -> AceFit:
    """On every row before a storm and a sample of the others, whose weights undo the sampling."""
    rises = calendar.features[:, [ELECTRON_RISE, PROTON_RISE]].numpy()
    rate = np.where((rises[:, 0] > 1.0) | (rises[:, 1] > 0.5), 0.12, 0.012)
    rate[calendar.minutes_to_storm <= 360] = 1.0
    # The same draw for every year that is left out.
    drawn = np.random.default_rng(0).random(len(rate)) < rate
    rows = np.flatnonzero(drawn & calendar.has_electrons & calendar.calm & ~held_out)
    features, weight = calendar.features[rows], torch.tensor(1 / rate[rows])
    came = [torch.tensor(calendar.minutes_to_storm[rows] <= span) for span in (60, 180, 360)]
    size = {"max_iter": math.ceil(200 * effort), "l2_regularization": 200, **ACE_TREES}
    trees = fit_log_odds(features, came[-1], weight, **size)

    odds = by_chunks(trees, features)[:, None]
    lines = [LogisticRegression().fit(odds, sooner, weight) for sooner in came[:-1]]
    slopes = torch.tensor([line.coef_.item() for line in lines])
    offsets = torch.tensor([line.intercept_.item() for line in lines])
    return trees, slopes, offsets


def ace_members(
    fits: Mapping[LeftOutYears, AceFit], calendar: Calendar
) -> dict[LeftOutYears, AceMember]:
    """Trees are too sure of the years that they saw, so the others tell what a climb means."""
    slow = np.zeros(len(calendar.years), dtype=bool)
    for years in filter(None, fits):
        rows = np.flatnonzero(
            np.isin(calendar.years, years) & calendar.has_electrons & calendar.calm
        )
        features = calendar.features[rows]
        slow[rows] = climbs(features, by_chunks(fits[years][0], features))
    came = calendar.minutes_to_storm <= 360
    return {
        years: AceMember(*own, _share(came[slow & ~np.isin(calendar.years, years)]))
        for years, own in fits.items()
    }


@dataclass(frozen=True)
class Overlap:
    """The GOES rows of ACE's years, with what each member said of them without having seen them."""

    data: Dataset
    outputs: Tensor
    goes_odds: Tensor
    ace: Tensor
    ace_odds: Tensor
    has_ace: Flags


def fit_bias(overlap: Overlap, held_out: Flags) -> float:
    """What calibrates the mean of the two members' log odds."""
    truth = Truth(overlap.data, "p10")
    rows = overlap.has_ace & truth.calm & ~held_out
    odds = ((overlap.goes_odds + overlap.ace_odds) / 2).numpy()[rows]
    sign = np.where(truth.minutes_to_storm[rows] <= 360, -1.0, 1.0)
    best = minimize_scalar(lambda bias: np.logaddexp(0, sign * (odds + bias)).sum(), bounds=(-1, 1))
    return round(float(best.x), 3)


def fit_flux(overlap: Overlap, held_out: Flags, effort: float) -> list[Trees]:
    """For each horizon, the median of what the networks' ln flux lacks."""
    truth, p10 = Truth(overlap.data, "p10"), overlap.data.columns(["p10"])[:, 0]
    inputs = FluxInputs()(overlap.outputs, p10, overlap.ace, overlap.ace_odds)
    ln_p10, share_of_rise = ln_flux(truth.flux), np.zeros(len(p10))
    for rise in truth.rises:
        share_of_rise[rise] = 1 / len(rise)
    draw, fitted = np.random.default_rng(0).random(len(p10)), []
    for minutes, (median, *_) in zip(HORIZONS_MINUTES, FLUXES, strict=True):
        lack = value_after(truth.minutes, ln_p10, minutes) - overlap.outputs[:, median].numpy()
        rising = np.nan_to_num(value_after(truth.minutes, share_of_rise, minutes))
        rate = np.where((ln_p10 > -0.5) | (rising > 0) | (overlap.ace_odds.numpy() > -5), 1, 0.15)
        weight = (0.15 + (ln_p10 > 0) + RISE_ROWS * rising) / rate
        rows = np.flatnonzero(overlap.has_ace & ~held_out & ~np.isnan(lack) & (draw < rate))
        size = {"max_iter": math.ceil(80 * effort), **FLUX_TREES}
        fitted.append(
            fit_median(inputs[rows], torch.tensor(lack[rows]), torch.tensor(weight[rows]), **size)
        )
    return fitted
