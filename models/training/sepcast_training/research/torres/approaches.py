"""M1 (one network), M3-MT (three, chosen by thresholds) and M3-ML (three, chosen by a fourth)."""

import copy
import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from ...data.dataset import HORIZONS_MINUTES, PHASES
from ...learning.prediction import predict
from ...outlooks.cme import perceptron
from .networks import Recurrent, fit_network


@dataclass(frozen=True)
class Schedule:
    steps: int
    learning_rate: float


# These are M1's. A perceptron's steps cost a twentieth of a GRU's.
SCHEDULES = {"perceptron": Schedule(12_000, 3e-3), "GRU": Schedule(2_400, 2e-2)}
RANGE_LN_PFU = (0.0, math.log(10.0))
RANGE_PRECISION = 0.75
PHASE_CLASS_WEIGHTS = (1.0, 3.0, 1.0)


@dataclass(frozen=True)
class TrainingSet:
    sequences: Tensor
    ln_flux: Tensor
    """[row, horizon]"""
    phase: Tensor
    intensities: int
    """How many of the leading inputs are intensities and not phases."""


def range_thresholds(peaks: Tensor, ln_flux: Tensor) -> Tensor:
    """For the medium and the high range, each input's threshold on its window's peak.

    The thesis tunes them by eye. Here each is the lowest above which three windows in four
    are followed by flux in that range or higher.
    """
    ordered, order = peaks.sort(dim=0, descending=True)
    windows_above = torch.arange(1, len(peaks) + 1).view(-1, 1)
    thresholds = []
    for level in RANGE_LN_PFU:
        precision = (ln_flux.amax(dim=1) > level)[order].cumsum(dim=0) / windows_above
        thresholds.append(torch.where(precision >= RANGE_PRECISION, ordered, math.inf).amin(dim=0))
    return torch.stack(thresholds)


def intensity_range(peaks: Tensor, thresholds: Tensor) -> Tensor:
    """2 where any input passes its high threshold, else 1 where any passes its medium one."""
    medium_thresholds, high_thresholds = thresholds
    is_medium = (peaks >= medium_thresholds).any(dim=1)
    is_high = (peaks >= high_thresholds).any(dim=1)
    return torch.where(is_high, 2, is_medium.long())


class Approaches:
    """All three approaches, trained on one input set with one kind of network.

    The per-range and per-phase networks start from M1's weights, which saves most of their cost.
    """

    def __init__(self, kind: str, training: TrainingSet, effort: float) -> None:
        steps = math.ceil(SCHEDULES[kind].steps * effort)
        rate = SCHEDULES[kind].learning_rate
        sequences = training.sequences
        every_row = torch.arange(len(sequences))

        def new_network(outputs: int) -> nn.Module:
            _, length, inputs = sequences.shape
            if kind == "GRU":
                return Recurrent(inputs, outputs)
            return nn.Sequential(nn.Flatten(), perceptron(length * inputs, outputs))

        def fit_flux(network: nn.Module, rows: Tensor, steps: int, rate: float) -> nn.Module:
            return fit_network(
                network, nn.MSELoss(), sequences, training.ln_flux, rows, steps, rate
            )

        def fit_per_group(group_of_row: Tensor) -> list[nn.Module]:
            networks = []
            for group in range(3):
                rows = every_row[group_of_row == group]
                networks.append(fit_flux(copy.deepcopy(self.single), rows, steps // 6, rate / 4))
            return networks

        self.intensities = training.intensities
        self.single = fit_flux(new_network(len(HORIZONS_MINUTES)), every_row, steps, rate)
        self.thresholds = range_thresholds(self._peaks(sequences), training.ln_flux)
        self.by_range = fit_per_group(intensity_range(self._peaks(sequences), self.thresholds))
        self.by_phase = fit_per_group(training.phase)
        phase_loss = nn.CrossEntropyLoss(torch.tensor(PHASE_CLASS_WEIGHTS))
        self.phase_model = fit_network(
            new_network(len(PHASES)),
            phase_loss,
            sequences,
            training.phase,
            every_row,
            steps // 2,
            rate,
        )

    def _peaks(self, sequences: Tensor) -> Tensor:
        return sequences[:, :, : self.intensities].amax(dim=1)

    def phases(self, sequences: Tensor) -> Tensor:
        return predict(self.phase_model, sequences).argmax(dim=1)

    def forecasts(self, sequences: Tensor) -> dict[str, Tensor]:
        """Each approach's ln flux, [row, horizon]."""

        def switched(networks: list[nn.Module], choice: Tensor) -> Tensor:
            by_network = torch.stack([predict(network, sequences) for network in networks])
            return by_network[choice, torch.arange(len(choice))]

        ranges = intensity_range(self._peaks(sequences), self.thresholds)
        return {
            "M1": predict(self.single, sequences),
            "M3-MT": switched(self.by_range, ranges),
            "M3-ML": switched(self.by_phase, self.phases(sequences)),
        }
