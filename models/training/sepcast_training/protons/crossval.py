"""Cross-validation over whole years."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ..data.dataset import HORIZONS_MINUTES, Dataset
from ..data.timeline import Flags
from ..data.truth import Truth
from ..scoring.levels import excess_far
from ..scoring.verify import FLUX_SCORES, WARNING_SCORES, verify_protons
from ..scoring.warning_rule import Levels, warning
from ..scoring.warning_scores import score_warnings
from .examples import Examples
from .fitting import fit_forecaster, predict
from .network import OUTPUTS
from .settings import Settings


def year_folds(data: Dataset, folds: int) -> list[Flags]:
    """Deals years out, back and forth, so that folds hold about as many onsets each."""
    onsets = Counter(data.years[np.isin(data.minutes, Truth(data, "p10").onsets)].tolist())
    years = sorted(np.unique(data.years).tolist(), key=lambda year: (-onsets[year], year))
    if len(years) < 2:
        raise ValueError("warning levels are chosen on held-out years, so two are needed at least")
    dealt: list[list[int]] = [[] for _ in range(min(folds, len(years)))]
    order = dealt + dealt[::-1]
    for turn, year in enumerate(years):
        order[turn % len(order)].append(year)
    return [np.isin(data.years, fold) for fold in dealt]


def out_of_fold_forecasts(
    data: Dataset, examples: Examples, settings: Settings, folds: Sequence[Flags]
) -> pd.DataFrame:
    """Every row's forecast by a model that saw nothing of the row's fold."""
    outputs = np.empty((len(data.minutes), len(OUTPUTS)), dtype=np.float32)
    for held_out in folds:
        model = fit_forecaster(examples, examples.outside(held_out), settings)
        outputs[held_out] = predict(model, data.windows[torch.tensor(held_out)])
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
    found = verify_protons(sepcast, truth.channel, table)
    scores = {"onsets": found["onsets"]} | {key: found["warnings"][key] for key in WARNING_SCORES}
    scores["excess_far"] = excess_far(truth, score_warnings(truth, warned))
    for minutes in HORIZONS_MINUTES:
        flux = found[f"{minutes}min"]
        scores |= {f"{key}_{minutes}": flux[key] for key in FLUX_SCORES if flux[key] is not None}
    return {name: value and round(value, 4) for name, value in scores.items()}
