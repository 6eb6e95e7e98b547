"""A model for each year that has not seen that year, and the one that has seen them all."""

import copy
import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ..data.dataset import GOES_CHANNELS, Dataset, data_files, proton_dataset
from ..data.timeline import Floats
from ..protons.crossval import year_folds
from ..protons.examples import CHUNK_ROWS, draw_examples
from ..protons.fitting import predict
from ..protons.network import OUTPUTS
from ..protons.settings import Settings
from .calendar import Calendar, ace_features
from .members import (
    LeftOutYears,
    Overlap,
    ace_members,
    by_chunks,
    fit_ace,
    fit_bias,
    fit_flux,
    fit_goes,
)
from .model import CHANNELS, GOES_WINDOW, WINDOW, AceMember, Ensemble, GoesMember

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class UnseenForecasts:
    """Each row's forecast by a model that has not seen the row's year."""

    data: Dataset
    forecasts: pd.DataFrame


@dataclass(frozen=True)
class Folds:
    models: dict[LeftOutYears, Ensemble]
    before_ace: UnseenForecasts
    with_ace: UnseenForecasts
    ace_chance: Floats
    """ACE's own chance of a storm within 6 hours, for each calendar row. It too is unseen."""


def fit_goes_folds(data: Dataset, effort: float) -> dict[LeftOutYears, GoesMember]:
    settings = Settings(steps=math.ceil(Settings().steps * effort))
    examples = draw_examples(data, settings)
    folds = [
        tuple(np.unique(data.years[fold]).tolist()) for fold in year_folds(data, settings.folds)
    ]
    log.info("fitting GOES's member %d times", len(folds) + 1)
    return {
        years: fit_goes(data, examples, np.isin(data.years, years), settings, effort)
        for years in [(), *folds]
    }


def fit_ace_folds(calendar: Calendar, effort: float) -> dict[LeftOutYears, AceMember]:
    folds: list[LeftOutYears] = [(), *((year,) for year in np.unique(calendar.years).tolist())]
    log.info("fitting ACE's member %d times", len(folds))
    fits = {years: fit_ace(calendar, np.isin(calendar.years, years), effort) for years in folds}
    return ace_members(fits, calendar)


def _overlap(data: Dataset, goes: GoesMember, ace: dict[LeftOutYears, AceMember]) -> Overlap:
    with torch.no_grad():
        outputs, odds, _ = zip(*map(goes, torch.split(data.windows, CHUNK_ROWS)), strict=True)
    features, has_ace = ace_features(data.windows[:, :, len(GOES_CHANNELS) :])
    ace_odds = torch.zeros(len(features), dtype=torch.float64)
    for year in np.unique(data.years[has_ace]).tolist():
        rows = torch.tensor(data.years == year)
        ace_odds[rows] = by_chunks(ace[year,].trees, features[rows])
    return Overlap(data, torch.cat(outputs), torch.cat(odds), features, ace_odds, has_ace)


def _out_of_fold(data: Dataset, models: dict[LeftOutYears, Ensemble]) -> UnseenForecasts:
    outputs = np.empty((len(data.minutes), len(OUTPUTS)), dtype=np.float32)
    for year in np.unique(data.years).tolist():
        model = next((own for years, own in models.items() if year in years), models[()])
        windows = data.windows[torch.tensor(data.years == year)]
        # The years before ACE's are read with GOES's shorter window, and none of ACE's channels.
        lacking = (0, len(CHANNELS) - windows.shape[2], WINDOW - windows.shape[1], 0)
        outputs[data.years == year] = predict(
            model, torch.constant_pad_nd(windows, lacking, np.nan)
        )
    without_windows = replace(data, windows=data.windows[:, :0].clone())
    return UnseenForecasts(without_windows, pd.DataFrame(outputs, columns=OUTPUTS))


def read_develop(sepcast: Path, root: Path) -> Dataset:
    return proton_dataset(sepcast, data_files(root / "goes/develop"), GOES_CHANNELS, GOES_WINDOW)


def read_overlap(sepcast: Path, root: Path) -> Dataset:
    files = [*data_files(root / "goes/test"), *data_files(root / "ace")]
    return proton_dataset(sepcast, files, CHANNELS, WINDOW)


def join(
    goes: dict[LeftOutYears, GoesMember],
    ace: dict[LeftOutYears, AceMember],
    data: tuple[Dataset, Dataset, Calendar],
    effort: float,
) -> Folds:
    """`data` is the years before ACE's, the GOES rows of ACE's years, and ACE's calendar."""
    develop, test, calendar = data
    overlap = _overlap(test, goes[()], ace)
    log.info("fitting the flux corrections")
    seen = {(year,) for year in np.unique(test.years[overlap.has_ace]).tolist()}
    joins = {}
    for years in [(), *sorted(seen)]:
        held_out = np.isin(test.years, years)
        joins[years] = (fit_flux(overlap, held_out, effort), fit_bias(overlap, held_out))

    def model(years: LeftOutYears) -> Ensemble:
        parts = (goes.get(years, goes[()]), ace.get(years, ace[()]), *joins.get(years, joins[()]))
        # In double precision, results do not depend on the batch, the processor or the device.
        return copy.deepcopy(Ensemble(*parts)).double().eval()

    models = {years: model(years) for years in goes | ace}
    chance = np.zeros(len(calendar.minutes))
    for years in filter(None, ace):
        rows = np.flatnonzero(np.isin(calendar.years, years) & calendar.has_electrons)
        chunks = torch.split(calendar.features[rows], CHUNK_ROWS)
        chance[rows] = torch.cat([ace[years](own)[1][:, -1] for own in chunks]).sigmoid()
    return Folds(models, _out_of_fold(develop, models), _out_of_fold(test, models), chance)
