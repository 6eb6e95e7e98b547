import math

import pytest
import torch

from sepcast_training.learning.calibration import Calibration
from sepcast_training.learning.layers import Standardise
from sepcast_training.learning.prediction import fit_folds
from sepcast_training.outlooks import cme, daily
from sepcast_training.research import flare
from sepcast_training.research.metrics import f1, tss
from sepcast_training.scoring.levels import best_f1_level


def test_oversampling_gives_one_storm_to_three_others():
    observed = torch.tensor([1.0] * 2 + [0.0] * 600 + [math.nan])
    assert observed[cme.oversampled(observed)].sum() == 200


def test_calibration_recovers_true_chances_and_never_reverses_a_model():
    torch.manual_seed(0)
    scores = torch.randn(20_000, 1)
    chances = (0.5 * scores - 2).sigmoid()
    observed = chances.bernoulli()
    assert (Calibration(scores, observed)(scores) - chances).abs().mean() < 0.01
    useless = Calibration(-scores, observed)
    assert useless.slope > 0
    assert abs(useless(-scores).mean() - observed.mean()) < 0.005


def test_an_outcome_that_never_came_is_calibrated_to_almost_no_chance():
    scores = torch.linspace(-3, 3, 50)[:, None]
    assert Calibration(scores, torch.zeros(50, 1))(scores).max() < 0.001


def test_each_row_is_scored_by_the_model_that_did_not_see_it():
    inputs, folds = torch.tensor([[1.0], [10.0], [100.0], [1000.0]]), torch.tensor([2, 1, 2, 3])

    def sum_of_what_it_saw(rows):
        model = torch.nn.Linear(1, 1)
        model.load_state_dict({"weight": torch.zeros(1, 1), "bias": inputs[rows].sum(0)})
        return model

    unseen = fit_folds(inputs, folds, sum_of_what_it_saw).unseen_scores
    assert unseen[:, 0].tolist() == [1010, 1101, 1010, 111]


def test_the_best_level_has_the_best_f1():
    chances, observed = torch.tensor([0.1, 0.9, 0.4, 0.6, 0.2]), torch.tensor([0.0, 1, 1, 0, 0])
    level = best_f1_level(chances, observed)
    assert f1(chances >= level, observed) == pytest.approx(0.8)
    assert tss(chances >= level, observed) == pytest.approx(2 / 3)


def test_a_missing_input_reads_as_the_training_mean():
    standardise = Standardise(torch.tensor([[1.0], [3.0], [math.nan]]))
    assert standardise(torch.tensor([[math.nan], [3.0]])).tolist() == [[0.0], [1.0]]


def test_a_quiet_row_has_no_intensity_loss():
    quiet, no_peak = torch.zeros(1, 4), torch.full((1, 4), math.nan)
    scores = torch.tensor([[0.0] * 4 + [9.0] * 4])
    assert flare.joint_loss(scores, quiet, no_peak, torch.ones(1, 1)).item() == pytest.approx(
        math.log(2)
    )


def test_the_daily_forecast_moves_with_a_spacecrafts_quiet_level():
    windows = torch.rand(4, 27, 12)
    network, shifted = daily.DailyNetwork(windows).eval(), windows.clone()
    shifted[:, :, [0, 1, 2, 5]] += 0.5
    assert torch.allclose(network(shifted), network(windows) + 0.5, atol=1e-4)
