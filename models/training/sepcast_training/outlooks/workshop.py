"""The way to and from the sepcast binary, which builds every input and computes every score."""

import json
import logging
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from ..bundle import write_bundle

Scores = list[dict[str, Any]]


@dataclass(frozen=True)
class Dataset:
    windows: Tensor
    rows: pd.DataFrame
    channels: list[str]
    outputs: list[str]

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, chosen: "pd.Series[bool]") -> "Dataset":
        if not chosen.any():
            raise ValueError("the data has no rows for one of the training, tuning or test spans")
        rows = self.rows[chosen].reset_index(drop=True)
        return replace(self, windows=self.windows[torch.tensor(chosen.to_numpy())], rows=rows)

    def between(self, start: str | None, end: str | None) -> "Dataset":
        time = self.rows["time"]
        return self.where((time >= (start or "1900")) & (time < (end or "2200")))

    def columns(self, names: Sequence[str]) -> Tensor:
        return torch.tensor(self.rows[list(names)].to_numpy(dtype=np.float32))

    def observed(self, outputs: Sequence[str]) -> Tensor:
        return self.columns([f"observed_{name}" for name in outputs])

    def hindcast(self, values: Tensor, levels: Mapping[str, float]) -> pd.DataFrame:
        """What `sepcast outlook hindcast` would write for a model that returns `values`."""
        forecast = pd.DataFrame(values.numpy(), columns=self.outputs)
        verdicts = {
            f"{name}_yes": (forecast[name] >= at).astype(int) for name, at in levels.items()
        }
        return pd.concat([self.rows, forecast.assign(**verdicts)], axis=1)


@dataclass(frozen=True)
class Workshop:
    sepcast: Path
    data: Path
    effort: float = 1.0

    def steps(self, count: int) -> int:
        return max(2, round(count * self.effort))

    def dataset(self, product: str, patterns: Sequence[str]) -> Dataset:
        files: list[Path] = []
        for pattern in patterns:
            found = sorted(self.data.glob(f"{pattern}.csv*"))
            if not found:
                raise FileNotFoundError(f"there is no {self.data / pattern}.csv.gz")
            files += found
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._run("dataset", product, *files, "--out", folder)
            summary = json.loads((folder / "dataset.json").read_text())
            return Dataset(
                torch.from_numpy(np.load(folder / "windows.npy")),
                pd.read_csv(folder / "rows.csv", parse_dates=["time"]),
                summary["channels"],
                summary["outputs"],
            )

    def verify(self, product: str, hindcast: pd.DataFrame) -> Scores:
        with tempfile.TemporaryDirectory() as name:
            path = Path(name) / "hindcast.csv"
            hindcast.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%SZ")
            scores: Scores = json.loads(self._run("verify", product, path, "--json"))["scores"]
        return scores

    def _run(self, *arguments: str | Path) -> str:
        command = [self.sepcast, "outlook", *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@dataclass(frozen=True)
class Trained:
    name: str
    model: nn.Module
    data: Dataset
    held_out_from: str
    levels: Mapping[str, float]
    scores: Scores
    check_inputs: Tensor

    def write(self, folder: Path, product: str, seed: int) -> None:
        description = {
            "product": product,
            "name": self.name,
            "seed": seed,
            "channels": self.data.channels,
            "window": self.data.windows.shape[1],
            "outputs": self.data.outputs,
            "held_out_from": f"{self.held_out_from}T00:00:00Z",
            "levels": self.levels,
            # Five decimals are more than the intervals support.
            "scores": json.loads(json.dumps(self.scores), parse_float=lambda x: round(float(x), 5)),
        }
        write_bundle(folder, self.model, description, self.check_inputs)
        logging.getLogger(__name__).info("wrote %s", folder)


def score_table(scores: Scores) -> pd.DataFrame:
    def row(score: dict[str, Any]) -> dict[str, Any]:
        return {
            "output": score["output"],
            "measure": score["measure"],
            "rows": score["rows"],
            "model": score["model"],
            "95%": "{:.3g} to {:.3g}".format(*score["model_interval"]),
            "baseline": score["baseline"],
            "gain, 95%": "{:.3g} to {:.3g}".format(*score["gain_interval"]),
            "verdict": score["verdict"],
        }

    return pd.DataFrame(map(row, scores))


def made_up_windows(typical: Sequence[float], steps: int) -> Tensor:
    """Two windows that wobble around `typical`, for a bundle's check. Not measured data."""
    phases = torch.arange(2 * steps * len(typical)).reshape(2, steps, -1)
    return torch.tensor(typical) * (1 + 0.2 * phases.sin())
