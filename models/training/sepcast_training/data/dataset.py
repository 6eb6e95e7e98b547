"""The windows and labels that the binary writes. All training data enters through them."""

import json
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from .timeline import TIME_FORMAT, Floats, Ints, to_minutes

PHASES = ("background", "rising", "falling")
BACKGROUND, RISING, FALLING = range(3)
HORIZONS_MINUTES = (30, 60)
THRESHOLDS_PFU = {"p10": 10.0, "p100": 1.0}
GOES_CHANNELS = ("p10", "p50", "p100", "xs", "xl")
XRAY_CHANNELS = ("xs", "xl")


@dataclass(frozen=True)
class Dataset:
    windows: Tensor
    """[row, step, channel], oldest step first, in physical units, NaN where missing."""
    rows: pd.DataFrame
    """Each window's time and labels. Labels use hindsight, so no shipped model reads them."""
    channels: tuple[str, ...]
    outputs: tuple[str, ...] = ()
    """What an outlook's model must return."""

    def where(self, chosen: "pd.Series[bool]") -> "Dataset":
        if not chosen.any():
            raise ValueError("the data has no rows for one of the training, tuning or test spans")
        rows = self.rows[chosen].reset_index(drop=True)
        return replace(self, windows=self.windows[torch.tensor(chosen.to_numpy())], rows=rows)

    def between(self, start: str | None, end: str | None) -> "Dataset":
        """The rows from `start` until before `end`. None leaves that side open."""
        time = self.rows["time"]
        return self.where((time >= (start or "1900")) & (time < (end or "2200")))

    def columns(self, names: Sequence[str]) -> Tensor:
        return torch.tensor(self.rows[list(names)].to_numpy(dtype=np.float32))

    def column(self, name: str) -> Tensor:
        return self.columns([name])[:, 0]

    def observed(self, outputs: Sequence[str]) -> Tensor:
        return self.columns([f"observed_{name}" for name in outputs])

    def hindcast(self, values: Tensor, levels: Mapping[str, float]) -> pd.DataFrame:
        """What `sepcast hindcast --product` would write for a model that returns `values`."""
        forecast = pd.DataFrame(values.numpy(), columns=list(self.outputs))
        for output, level in levels.items():
            forecast[f"{output}_yes"] = (forecast[output] >= level).astype(int)
        return pd.concat([self.rows, forecast], axis=1)

    @cached_property
    def minutes(self) -> Ints:
        return to_minutes(self.rows["time"])

    @property
    def years(self) -> Ints:
        return np.asarray(self.rows["time"].dt.year, np.int64)

    @cached_property
    def phase(self) -> Ints:
        """Each proton row's index into PHASES."""
        return self.rows["phase"].map(PHASES.index).to_numpy(np.int64)

    def flux(self, channel: str) -> Floats:
        return self.rows[channel].to_numpy(np.float32)


def data_files(folder: Path) -> list[Path]:
    files = sorted([*folder.glob("*.csv"), *folder.glob("*.csv.gz")])
    if not files:
        raise FileNotFoundError(f"{folder} holds no .csv or .csv.gz file")
    return files


def join_files(files: Sequence[Path]) -> pd.DataFrame:
    """One table of observations, with one row for each time."""
    rows = pd.concat([pd.read_csv(file) for file in files])
    return rows.groupby("time", as_index=False).first()


def write_tables_as_csv(tables: Sequence[pd.DataFrame], folder: Path) -> list[Path]:
    """Writes each table to a numbered file that the binary can read."""
    files = []
    for number, table in enumerate(tables):
        file = folder / f"{number}.csv"
        table.to_csv(file, index=False, date_format=TIME_FORMAT)
        files.append(file)
    return files


def read_dataset(command: Sequence[str | Path]) -> Dataset:
    """Runs a `dataset` command of the binary, and loads what it writes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([*command, "--out", folder], check=True)
        summary = json.loads((folder / "dataset.json").read_text())
        return Dataset(
            windows=torch.from_numpy(np.load(folder / "windows.npy")),
            rows=pd.read_csv(folder / "rows.csv", parse_dates=["time"]),
            channels=tuple(summary["channels"]),
            outputs=tuple(summary.get("outputs", ())),
        )


def proton_dataset(
    sepcast: Path, files: Sequence[Path], channels: Sequence[str], window: int
) -> Dataset:
    """One row per `p10` sample, in time order."""
    options = ["--channels", ",".join(channels), "--window", str(window)]
    return read_dataset([sepcast, "dataset", *files, *options])
