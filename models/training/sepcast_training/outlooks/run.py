"""What each outlook's training starts from, and what it hands back."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

from ..bundle import write_bundle
from ..data.dataset import Dataset, read_dataset
from ..scoring.verify import verify

Scores = list[dict[str, Any]]


@dataclass(frozen=True)
class TrainingRun:
    sepcast: Path
    data: Path
    effort: float = 1.0
    years: Path = Path("target/years")
    """The report of the ensemble command."""

    def steps(self, count: int) -> int:
        return max(2, round(count * self.effort))

    def optional_files(self, patterns: Sequence[str]) -> list[str]:
        """Of files that a model can do without."""
        found = [pattern for pattern in patterns if any(self.data.glob(f"{pattern}.csv*"))]
        for pattern in sorted(set(patterns) - set(found)):
            logging.getLogger(__name__).warning("going on without %s.csv.gz", self.data / pattern)
        return found

    def dataset(self, product: str, patterns: Sequence[str], more: Sequence[Path] = ()) -> Dataset:
        files: list[Path] = []
        for pattern in patterns:
            found = sorted(self.data.glob(f"{pattern}.csv*"))
            if not found:
                raise FileNotFoundError(f"there is no {self.data / pattern}.csv.gz")
            files += found
        return read_dataset([self.sepcast, "dataset", "--product", product, *files, *more])

    def verify(self, product: str, hindcast: pd.DataFrame) -> Scores:
        return list(verify([self.sepcast, "verify", "--product", product], hindcast)["scores"])


@dataclass(frozen=True)
class TrainedOutlook:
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
