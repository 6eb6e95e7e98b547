"""Chapter 4 of Torres's thesis on GOES data: its grid of approaches, networks and inputs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from ...data.dataset import (
    BACKGROUND,
    GOES_CHANNELS,
    HORIZONS_MINUTES,
    PHASES,
    RISING,
    Dataset,
    data_files,
    proton_dataset,
)
from ...data.timeline import STEP_MINUTES, Floats, Ints, ln_flux, minutes_since
from ...data.truth import Truth
from ...report import Row, write_tables
from .approaches import SCHEDULES, Approaches, TrainingSet
from .electrons import ELECTRON_CHANNELS, SETTINGS, measure_electrons
from .inputs import PHASE_DELAY_STEPS, InputSet, delayed_phases, sequences
from .metrics import MAX_LAG_STEPS, score_on_rises
from .networks import importances

log = logging.getLogger(__name__)

QUIET_SHARE = 0.15
CUT_SHARE = 0.4
SETTING_COLUMNS = ["X-rays", "phases", "network"]
PERSISTENCE = {"X-rays": "", "phases": "", "network": "persistence"}


@dataclass
class Runs:
    """One row for each seed of each setting."""

    intensity: list[Row] = field(default_factory=list)
    phase: list[Row] = field(default_factory=list)
    importance: list[Row] = field(default_factory=list)


def training_set(data: Dataset, inputs: InputSet) -> TrainingSet:
    targets = np.stack(
        [ln_flux(data.flux(f"p10_{minutes}")) for minutes in HORIZONS_MINUTES], axis=1
    )
    kept = (data.phase != BACKGROUND) | (torch.rand(len(targets)).numpy() < QUIET_SHARE)
    rows = np.flatnonzero(kept & np.isfinite(targets).all(axis=1))
    return TrainingSet(
        sequences=sequences(data, rows, inputs, CUT_SHARE),
        ln_flux=torch.tensor(targets[rows]).float(),
        phase=torch.tensor(data.phase[rows]),
        intensities=len(inputs.channels),
    )


class Scorer:
    """Scores forecasts of the test data."""

    def __init__(self, data: Dataset) -> None:
        self.data = data
        self.truth = Truth(data, "p10")
        on_rise = np.isin(np.arange(len(data.minutes)), np.concatenate(self.truth.rises))
        since = minutes_since(data.minutes, on_rise)
        until = minutes_since(-data.minutes[::-1], on_rise[::-1])[::-1]
        self.near_rises = np.flatnonzero(np.minimum(since, until) <= MAX_LAG_STEPS * STEP_MINUTES)

    def intensity(self, setting: Row, forecasts: Floats) -> list[Row]:
        """`forecasts` is [row, horizon], for the rows `near_rises`."""
        issued = np.full((len(self.data.minutes), len(HORIZONS_MINUTES)), np.nan)
        issued[self.near_rises] = forecasts
        rows = []
        for horizon, column in zip(HORIZONS_MINUTES, issued.T, strict=True):
            rows.append(
                {"horizon": horizon} | setting | score_on_rises(self.truth, column, horizon)
            )
        return rows

    def phase(self, setting: Row, predicted: Ints) -> Row:
        counts = confusion_matrix(self.data.phase, predicted, labels=range(len(PHASES)))
        cells = {}
        for (actual, forecast), count in zip(product(PHASES, repeat=2), counts.flat, strict=True):
            cells[f"{actual[0].upper()} as {forecast[0].upper()}"] = float(count)
        precision, recall, f1, _ = precision_recall_fscore_support(
            self.data.phase == RISING, predicted == RISING, average="binary", zero_division=0
        )
        return {**setting, **cells, "precision": precision, "recall": recall, "F1": f1}


def importance_rows(setting: Row, network: torch.nn.Module, inputs: InputSet) -> list[Row]:
    """Shares of importance by channel, by age, and of the newest `p10`."""
    shares = importances(network).view(len(HORIZONS_MINUTES), inputs.steps, -1).numpy()
    rows = []
    for horizon, share in zip(HORIZONS_MINUTES, shares, strict=True):
        row = {"horizon": horizon} | setting
        row["p10 now"] = float(share[-1, 0])
        row["last 15 min"] = float(share[-3:].sum())
        for column, name in enumerate(inputs.channels):
            row[name] = float(share[:, column].sum())
        row["phase inputs"] = float(share[:, len(inputs.channels) :].sum())
        rows.append(row)
    return rows


def run_grid(develop: Dataset, test: Dataset, seeds: Sequence[int], effort: float) -> Runs:
    scorer, runs = Scorer(test), Runs()
    every_row = np.arange(len(test.minutes))
    now = ln_flux(test.flux("p10"))[scorer.near_rises, None]
    runs.intensity += scorer.intensity({**PERSISTENCE, "approach": ""}, now)
    earlier = delayed_phases(test, every_row, 2 * PHASE_DELAY_STEPS)[:, -1].argmax(dim=1)
    runs.phase.append(scorer.phase({**PERSISTENCE}, earlier.numpy()))

    for xrays, phases in product((False, True), repeat=2):
        inputs = InputSet(xrays, phases)
        test_sequences = sequences(test, every_row, inputs)
        for kind, seed in product(SCHEDULES, seeds):
            setting: Row = {
                "X-rays": "yes" if xrays else "no",
                "phases": "yes" if phases else "no",
                "network": kind,
            }
            torch.manual_seed(seed)
            trained = Approaches(kind, training_set(develop, inputs), effort)
            for approach, forecast in trained.forecasts(test_sequences[scorer.near_rises]).items():
                runs.intensity += scorer.intensity(
                    {**setting, "approach": approach}, forecast.numpy()
                )
            runs.phase.append(scorer.phase(setting, trained.phases(test_sequences).numpy()))
            if kind == "perceptron":
                runs.importance += importance_rows(setting, trained.single, inputs)
            log.info("trained %s with seed %d", setting, seed)
    return runs


def tabulate(runs: Runs) -> dict[str, pd.DataFrame]:
    """Means over seeds. Intensity scores have their standard deviation in brackets."""

    def mean_and_deviation(values: "pd.Series[float]") -> str:
        digits = 3 if values.name == "MAE" else 1
        deviation = f" ({values.std():.{digits}f})" if len(values) > 1 else ""
        return f"{values.mean():.{digits}f}{deviation}"

    def means(rows: list[Row], keys: list[str]) -> pd.DataFrame:
        return pd.DataFrame(rows).groupby(keys, sort=False).mean().round(3).reset_index()

    tables = {}
    for horizon, scores in pd.DataFrame(runs.intensity).groupby("horizon"):
        groups = scores.drop(columns="horizon").groupby([*SETTING_COLUMNS, "approach"], sort=False)
        tables[f"Intensity {horizon} minutes ahead"] = groups.agg(mean_and_deviation).reset_index()
    tables["Phase model"] = means(runs.phase, SETTING_COLUMNS)
    importance = means(runs.importance, ["horizon", *SETTING_COLUMNS])
    tables["Feature importance"] = importance.drop(columns="network")
    return tables


def study(sepcast: Path, root: Path, out: Path, seeds: Sequence[int], effort: float) -> None:
    """`effort` scales every network's training steps."""
    develop_files = data_files(root / "goes/develop")
    test_files = data_files(root / "goes/test")
    ephin_files = data_files(root / "ephin")
    widest = InputSet(xrays=True, phases=False)
    develop = proton_dataset(sepcast, develop_files, widest.channels, widest.steps)
    test = proton_dataset(sepcast, test_files, widest.channels, widest.steps)
    runs = run_grid(develop, test, seeds, effort)
    pd.DataFrame(runs.intensity).to_csv(out / "intensity_runs.csv", index=False)

    channels = GOES_CHANNELS + ELECTRON_CHANNELS
    joined = proton_dataset(sepcast, test_files + ephin_files, channels, SETTINGS.window)
    electrons = measure_electrons(joined, seeds, effort)
    write_tables(out / "study.md", tabulate(runs) | {"Electrons": electrons})
