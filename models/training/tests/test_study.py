import numpy as np
import pandas as pd
import pytest
import torch

from sepcast_training.__main__ import main
from sepcast_training.data.dataset import Dataset
from sepcast_training.outlooks.cme import perceptron
from sepcast_training.research.torres.approaches import intensity_range, range_thresholds
from sepcast_training.research.torres.inputs import delayed_phases
from sepcast_training.research.torres.metrics import score_on_rises
from sepcast_training.research.torres.networks import importances

RAMP = np.concatenate([np.full(60, -2.0), np.arange(-2, 6, 0.1), np.arange(6, 0, -0.1)])


@pytest.mark.parametrize("foresight_steps", [0, 4, 6])
def test_a_forecast_lags_by_its_horizon_less_its_foresight(timeline, foresight_steps):
    truth = timeline(np.exp(RAMP))
    scores = score_on_rises(truth, np.roll(RAMP, -foresight_steps), horizon=30)
    lag = 6 - foresight_steps
    assert list(scores.values()) == pytest.approx([0.1 * lag, lag, lag, lag], abs=1e-6)


def test_importance_follows_the_thesis_example():
    network = perceptron(3)
    network[0].weight.data = torch.tensor([[1.0, 3.0, 4.0], [2.0, 2.0, 5.0]])
    network[2].weight.data = torch.tensor([[2.0, 1.0]])
    assert importances(network)[0].tolist() == pytest.approx([17 / 108, 35 / 108, 56 / 108])


def test_a_change_of_phase_shows_after_30_minutes():
    times = pd.date_range("2001-01-01", periods=40, freq="5min")
    rows = pd.DataFrame({"time": times, "phase": np.repeat(["background", "rising"], 20)})
    data = Dataset(torch.empty(0), rows, ("p10",))
    before, after = delayed_phases(data, np.array([25, 26]), steps=10).argmax(dim=2).tolist()
    assert before == [0] * 10
    assert after == [0] * 3 + [1] * 7


def test_thresholds_send_windows_to_the_range_that_follows_them():
    peaks = torch.linspace(-4, 4, 81).view(-1, 1)
    thresholds = range_thresholds(peaks, ln_flux=peaks)
    assert intensity_range(torch.tensor([[-3.0], [0.5], [3.0]]), thresholds).tolist() == [0, 1, 2]


def test_the_study_reports_every_setting(sepcast, simulated_data, tmp_path):
    paths = ["--sepcast", str(sepcast), "--data", str(simulated_data), "--out", str(tmp_path)]
    main(["study", *paths, "--seeds", "1", "--effort", "0.002"])
    report = (tmp_path / "study.md").read_text()
    assert [report.count(f"| {name} |") for name in ("M1", "M3-MT", "M3-ML")] == [16, 16, 16]
    assert all(f"## {title}" in report for title in ("Phase model", "Feature", "Electrons"))
