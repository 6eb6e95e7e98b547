"""From the data to the shipped proton bundle, and to the scores of its years left out."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..bundle import write_bundle
from ..data.dataset import HORIZONS_MINUTES
from ..protons.settings import Settings
from ..protons.train import check_windows, describe
from ..report import write_tables
from ..scoring.warning_rule import Levels
from .calendar import Calendar, read_calendar
from .folds import Folds, fit_ace_folds, fit_goes_folds, join, read_develop, read_overlap
from .levels import choose_levels
from .members import LeftOutYears
from .model import CHANNELS, SHIPPED_OUTPUTS, WINDOW, Shipped
from .model_card import YearlyBundles, score_years
from .p50 import P50Network, fit_p50

NAME = "goes-ace-ensemble"


def ace_check_window(rise: float) -> Tensor:
    """A quiet window of ACE whose electrons rise that many times over its last hour."""
    step = torch.arange(1 - WINDOW, 1).float().view(-1, 1)
    quiet = torch.tensor([1100.0, 22.0, 40.0, 5.0, 0.4, 1.3, 0.9]) * (1 + 0.05 * torch.sin(step))
    shares = torch.tensor([0.5, 1.0, 0.0, 0.0, 0.0, 0.004, 0.002])
    return quiet * (1 + (rise - 1) * shares * torch.sigmoid((step + 6) / 1.5))


def ensemble_check_windows() -> Tensor:
    """Made up: GOES quiet and rising, each with ACE and without, and ACE alone."""
    quiet, rising, *_ = check_windows(Settings(window=WINDOW))
    no_goes, no_ace = torch.full_like(quiet, torch.nan), ace_check_window(1) * torch.nan
    pairs = [(quiet, no_ace), (rising, no_ace), (quiet, ace_check_window(1))]
    pairs += [(rising, ace_check_window(300)), (no_goes, ace_check_window(300))]
    return torch.stack([torch.cat(pair, dim=1) for pair in pairs])


def describe_shipped(levels: list[Levels]) -> dict[str, Any]:
    description = describe(NAME, CHANNELS, WINDOW, levels)
    description["outputs"] = SHIPPED_OUTPUTS
    by_ace = {"quantity": "storm_by_ace", "minutes": 360, "output": "ace_storm_360"}
    description["estimates"].append({"channel": "p10", **by_ace, "scale": "probability"})
    for minutes in HORIZONS_MINUTES:
        flux = {"channel": "p50", "quantity": "flux", "minutes": minutes}
        band = [f"p50_ln_{edge}_{minutes}" for edge in ("low", "high")]
        description["estimates"].append(
            {**flux, "output": f"p50_ln_{minutes}", "band": band, "scale": "ln"}
        )
    return description


def write_bundles(
    folds: Folds, of_p50: P50Network, calendar: Calendar, seed: int, report: Path
) -> tuple[dict[LeftOutYears, Path], dict[LeftOutYears, list[Levels]]]:
    levels, folders = choose_levels(folds, calendar), {}
    for left_out, model in folds.models.items():
        develop = np.unique(folds.before_ace.data.years).tolist()
        training = {
            "data": "measured windows; those of GOES alone are augmented",
            "labels": "rule-derived",
            "goes_years": [year for year in develop if year not in left_out],
            "ace_years": [y for y in np.unique(calendar.years).tolist() if y not in left_out],
            "seed": seed,
        }
        description = describe_shipped(levels[left_out]) | {"training": training}
        folders[left_out] = report / "-".join(["without", *map(str, left_out or ["none"])])
        shipped = Shipped(model, of_p50.double())
        write_bundle(folders[left_out], shipped, description, ensemble_check_windows())
    return folders, levels


def train_ensemble(sepcast: Path, root: Path, seed: int, effort: float, report: Path) -> Path:
    """Writes every fold's bundle and `scores.md` to `report`, and returns the one to ship."""
    torch.manual_seed(seed)
    develop, calendar = read_develop(sepcast, root), read_calendar(sepcast, root)
    goes, ace = fit_goes_folds(develop, effort), fit_ace_folds(calendar, effort)
    folds = join(goes, ace, (develop, read_overlap(sepcast, root), calendar), effort)
    bundles, levels = write_bundles(folds, fit_p50(develop, effort), calendar, seed, report)
    tables = score_years(YearlyBundles(sepcast, bundles), root, calendar, report)
    chosen = [{"left out": years} | asdict(own[0]) for years, own in levels.items()]
    write_tables(report / "scores.md", tables | {"Levels": pd.DataFrame(chosen).dropna(axis=1)})
    return bundles[()]
