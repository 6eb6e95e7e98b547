"""Cross-validates variations of the settings, to show what each choice is worth."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from ..data.dataset import proton_dataset
from ..data.truth import Truth
from ..scoring.levels import most_useful_levels
from .crossval import out_of_fold_forecasts, summarise, year_folds
from .examples import draw_examples
from .settings import Settings

log = logging.getLogger(__name__)

ONE_MEMBER = Settings(members=1)
ATTEMPTS = {
    "one-member": ONE_MEMBER,
    "equal-weights": replace(ONE_MEMBER, rise_weight=1.0, onset_weight=1.0),
    "no-gain-augmentation": replace(ONE_MEMBER, gain_spread=0.0, xray_gain_spread=0.0),
    "no-regularisation": replace(ONE_MEMBER, weight_decay=0.0, feature_noise=0.0),
    "window-8h": replace(ONE_MEMBER, window=96),
    "no-xrays": replace(ONE_MEMBER, channels=("p10", "p50", "p100")),
    "p10-alone": replace(ONE_MEMBER, channels=("p10",)),
}
COLUMNS = [
    "rise_ratio_30",
    "rise_ratio_60",
    "active_ratio_30",
    "active_ratio_60",
    "band_score_rise_30",
    "band_score_rise_60",
    "hits",
    "excess_far",
    "pod_30min",
    "median_lead_min",
]


def compare(sepcast: Path, files: Sequence[Path], names: Sequence[str], seed: int) -> pd.DataFrame:
    rows = []
    for name in names:
        settings = ATTEMPTS[name]
        torch.manual_seed(seed)
        data = proton_dataset(sepcast, files, settings.channels, settings.window)
        folds = year_folds(data, settings.folds)
        forecasts = out_of_fold_forecasts(data, draw_examples(data, settings), settings, folds)
        truth = Truth(data, "p10")
        scores = summarise(sepcast, truth, forecasts, most_useful_levels(truth, forecasts))
        rows.append({"attempt": name} | {column: scores.get(column) for column in COLUMNS})
        log.info("%s", rows[-1])
    return pd.DataFrame(rows)
