"""What EPHIN's electrons add to the shipped kind of model, on events left out of its training."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import torch

from ...data.dataset import GOES_CHANNELS, HORIZONS_MINUTES, RISING, Dataset
from ...data.timeline import DAY_MINUTES, Floats, Ints, ln_flux, value_after
from ...protons.crossval import out_of_fold_forecasts
from ...protons.examples import draw_examples
from ...protons.settings import Settings
from ...report import interval

log = logging.getLogger(__name__)

ELECTRON_CHANNELS = ("e_0p5", "e_1p8", "e_4p4")
OTHER_INPUTS = {"p10": ("p10",), "protons and X-rays": GOES_CHANNELS}
SETTINGS = Settings(folds=6, members=1, width=32, steps=600, batch=256)


def where_electrons_are(joined: Dataset, channels: tuple[str, ...]) -> Dataset:
    """The rows whose newest step has electrons, with only `channels` in their windows."""
    electrons = joined.windows[:, -1, [joined.channels.index(name) for name in ELECTRON_CHANNELS]]
    data = joined.where(pd.Series(electrons.isfinite().any(dim=1).numpy()))
    columns = [data.channels.index(name) for name in channels]
    return replace(data, windows=data.windows[:, :, columns], channels=channels)


def event_numbers(minutes: Ints) -> Ints:
    """Windows that overlap or lie within a day form one event, so no fold splits them."""
    return np.cumsum(np.diff(minutes, prepend=minutes[0]) > DAY_MINUTES)


def rise_errors(data: Dataset, issued: Floats, horizon: int) -> Floats:
    """Each event's mean absolute error of ln flux over its rising rows, if it has any."""
    errors = np.abs(value_after(data.minutes, issued, -horizon) - ln_flux(data.flux("p10")))
    rising = pd.Series(np.where(data.phase == RISING, errors, np.nan))
    return rising.groupby(event_numbers(data.minutes)).mean().dropna().to_numpy(np.float64)


def left_out_errors(data: Dataset, seeds: Sequence[int], effort: float) -> Floats:
    """[horizon, event], averaged over seeds."""
    steps = math.ceil(SETTINGS.steps * effort)
    settings = replace(SETTINGS, channels=data.channels, window=data.windows.shape[1], steps=steps)
    fold = event_numbers(data.minutes) % settings.folds
    folds = [fold == number for number in np.unique(fold)]
    runs = []
    for seed in seeds:
        torch.manual_seed(seed)
        forecasts = out_of_fold_forecasts(data, draw_examples(data, settings), settings, folds)
        by_horizon = []
        for minutes in HORIZONS_MINUTES:
            by_horizon.append(rise_errors(data, forecasts[f"p10_ln_{minutes}"].to_numpy(), minutes))
        runs.append(by_horizon)
    log.info("left out events with %s", ",".join(data.channels))
    return np.asarray(np.mean(runs, axis=0))


def _mean_with_interval(values: Floats) -> str:
    return interval(len(values), lambda events: float(values[events].mean()))


def measure_electrons(joined: Dataset, seeds: Sequence[int], effort: float) -> pd.DataFrame:
    table = []
    for name, channels in OTHER_INPUTS.items():
        without_electrons = where_electrons_are(joined, channels)
        runs_without = left_out_errors(without_electrons, seeds, effort)
        with_electrons = where_electrons_are(joined, channels + ELECTRON_CHANNELS)
        runs_with = left_out_errors(with_electrons, seeds, effort)
        for horizon, errors_without, errors_with in zip(
            HORIZONS_MINUTES, runs_without, runs_with, strict=True
        ):
            persistence = rise_errors(
                without_electrons, ln_flux(without_electrons.flux("p10")), horizon
            )
            improved = errors_with < errors_without
            table.append(
                {
                    "inputs": name,
                    "horizon": horizon,
                    "persistence": persistence.mean(),
                    "without electrons": errors_without.mean(),
                    "with electrons": errors_with.mean(),
                    "change (95% interval)": _mean_with_interval(errors_with - errors_without),
                    "events improved": f"{improved.sum()} of {len(improved)}",
                }
            )
    return pd.DataFrame(table)
