"""Cross-validation over whole years."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ..data.dataset import HORIZONS_MINUTES, Dataset
from ..data.timeline import Flags, distinct_years
from ..data.truth import Truth
from ..learning.prediction import predict_table
from ..report import pick
from ..scoring.levels import excess_far
from ..scoring.verify import FLUX_SCORES, WARNING_SCORES, verify_protons
from ..scoring.warning_rule import Levels, warning
from ..scoring.warning_scores import score_warnings
from .examples import Examples
from .fitting import fit_forecaster
from .network import OUTPUTS
from .settings import Settings


def year_folds(data: Dataset, folds: int) -> list[Flags]:
    """Masks of rows that hold whole years, and about as many onsets each."""
    is_onset = np.isin(data.minutes, Truth(data, "p10").onsets)
    onsets_by_year = Counter(data.years[is_onset].tolist())
    years = sorted(distinct_years(data.years), key=lambda year: (-onsets_by_year[year], year))
    if len(years) < 2:
        raise ValueError("warning levels are chosen on held-out years, so two are needed at least")
    folds = min(folds, len(years))
    # The busiest years come first, and go to the folds forwards and then backwards.
    fold_order = [*range(folds), *reversed(range(folds))]
    years_by_fold: list[list[int]] = [[] for _ in range(folds)]
    for rank, year in enumerate(years):
        years_by_fold[fold_order[rank % len(fold_order)]].append(year)
    return [np.isin(data.years, fold_years) for fold_years in years_by_fold]


def out_of_fold_forecasts(
    data: Dataset, examples: Examples, settings: Settings, folds: Sequence[Flags]
) -> pd.DataFrame:
    """Every row's forecast by a model that saw nothing of the row's fold."""
    outputs = np.empty((len(data.minutes), len(OUTPUTS)), dtype=np.float32)
    for held_out in folds:
        model = fit_forecaster(examples, examples.outside(held_out), settings)
        outputs[held_out] = predict_table(model, data.windows[torch.tensor(held_out)], OUTPUTS)
    return pd.DataFrame(outputs, columns=OUTPUTS)


def summarise(
    sepcast: Path, truth: Truth, forecasts: pd.DataFrame, levels: Levels
) -> dict[str, float | None]:
    """What `sepcast verify` says of these forecasts, and their excess false alarm ratio."""
    if not truth.observed.any():
        return {"onsets": 0}
    warned = warning(truth, forecasts, levels)
    table = truth.rows[["time", truth.channel]].assign(warning=warned)
    for minutes in HORIZONS_MINUTES:
        for column, output in (("flux", "ln"), ("low", "ln_low"), ("high", "ln_high")):
            table[f"{column}_{minutes}"] = np.exp(forecasts[f"{truth.channel}_{output}_{minutes}"])
    verified = verify_protons(sepcast, truth.channel, table)

    scores = {"onsets": verified["onsets"]} | pick(verified["warnings"], WARNING_SCORES)
    scores["excess_far"] = excess_far(truth, score_warnings(truth, warned))
    for minutes in HORIZONS_MINUTES:
        for name, value in pick(verified[f"{minutes}min"], FLUX_SCORES).items():
            if value is not None:
                scores[f"{name}_{minutes}"] = value
    return {name: None if value is None else round(value, 4) for name, value in scores.items()}
