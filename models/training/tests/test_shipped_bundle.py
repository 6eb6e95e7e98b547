"""How the committed model behaves on made-up windows."""

import re
import zipfile

import numpy as np
import pytest
import torch

from sepcast_training.bundle import read_bundle
from sepcast_training.data.dataset import PHASES
from sepcast_training.ensemble.model import CHANNELS, SHIPPED_OUTPUTS, WINDOW
from sepcast_training.ensemble.train import ace_check_window, ensemble_check_windows
from sepcast_training.learning.prediction import predict_table

P10, P50, P100, XS, XL, E38, E175 = range(7)


@pytest.fixture(scope="module")
def model(shipped_bundle):
    return read_bundle(shipped_bundle)[0]


@pytest.fixture
def quiet():
    return ensemble_check_windows()[0].numpy()


@pytest.fixture
def rising():
    return ensemble_check_windows()[1].numpy()


@pytest.fixture(scope="module")
def wild_windows():
    """Any magnitude, with zeros, negative values and holes; only the newest p10 is sure."""
    random, shape = np.random.default_rng(0), (300, WINDOW, len(CHANNELS))
    windows = 10 ** random.uniform(-10, 6, shape) * random.choice([1, 1, 0, -1], shape)
    windows[random.random(windows.shape) < random.random((300, 1, 1))] = np.nan
    windows[:, -1, P10] = 10 ** random.uniform(-3, 5.5, 300)
    return torch.tensor(windows).float()


def predict(model, windows):
    return predict_table(model, windows, SHIPPED_OUTPUTS)


def forecast(model, window):
    return predict(model, torch.as_tensor(window)[None]).iloc[0]


def test_the_manifest_check_holds(shipped_bundle):
    model, manifest = read_bundle(shipped_bundle)
    inputs = np.array(manifest["check"]["inputs"], dtype=np.float32)
    outputs = predict(model, torch.tensor(inputs).reshape(len(inputs), manifest["window"], -1))
    assert list(outputs.columns) == manifest["outputs"]
    np.testing.assert_allclose(outputs, manifest["check"]["outputs"], atol=2e-5)


def test_it_is_a_phase_model_with_an_intensity_model_per_phase(model):
    names = {name for name, _ in model.ensemble.goes.networks.named_modules()}
    assert {"features", "scaling", "phase_model"} <= names
    assert {f"intensity_models.{phase}" for phase in PHASES} <= names


def test_it_is_small_and_names_no_source_path(shipped_bundle):
    assert sum(file.stat().st_size for file in shipped_bundle.iterdir()) < 4_000_000
    with zipfile.ZipFile(shipped_bundle / "model.pt") as archive:
        for name in archive.namelist():
            assert not re.search(rb"/[\w.-]+/[\w.-]+\.py", archive.read(name)), name


def test_outputs_are_finite_and_ordered_whatever_the_input(model, wild_windows):
    outputs = predict(model, wild_windows)
    assert np.isfinite(outputs.to_numpy()).all()
    np.testing.assert_allclose(outputs.filter(like="phase_").sum(axis=1), 1, atol=1e-6)
    for channel in ("p10", "p100"):
        for minutes in (30, 60):
            assert (
                outputs[f"{channel}_ln_{minutes}"]
                .between(
                    outputs[f"{channel}_ln_low_{minutes}"], outputs[f"{channel}_ln_high_{minutes}"]
                )
                .all()
            )
        assert outputs[f"{channel}_storm_60"].between(0, outputs[f"{channel}_storm_180"]).all()
        assert outputs[f"{channel}_storm_360"].between(outputs[f"{channel}_storm_180"], 1).all()
        assert outputs[f"{channel}_crossing_minutes"].between(0, 180).all()


def test_a_row_does_not_depend_on_its_batch(model, wild_windows):
    alone = [forecast(model, window) for window in wild_windows[:20]]
    np.testing.assert_allclose(alone, predict(model, wild_windows)[:20], atol=2e-5, rtol=0)


@pytest.mark.parametrize(
    "missing",
    [np.s_[:0], np.s_[:, P50:], np.s_[:, XS:], np.s_[:-1], np.s_[-1, XS:], np.s_[-14:-2, XS:]],
    ids=["complete", "p10 alone", "no X-rays", "one row", "late X-rays", "back from eclipse"],
)
def test_quiet_stays_quiet(model, quiet, missing):
    quiet[missing] = np.nan
    outputs = forecast(model, quiet)
    assert outputs["phase_background"] > 0.9
    assert max(outputs["p10_storm_180"], outputs["p100_storm_180"]) < 0.05
    assert np.exp(outputs["p10_ln_60"]) == pytest.approx(0.2, rel=0.3)


def test_the_dim_edge_of_an_eclipse_is_no_flare(model, quiet):
    quiet[:, XS:] *= 4
    steady = forecast(model, quiet)
    quiet[-16:-2, XS:] *= 1e-3
    quiet[-15:-3, XS:] = np.nan
    assert forecast(model, quiet)["p10_storm_180"] < steady["p10_storm_180"] + 0.02


def test_a_high_background_above_100_mev_is_no_storm(model, quiet):
    quiet[:, P50:XS] += 0.15
    outputs = forecast(model, quiet)
    assert max(outputs["p10_storm_180"], outputs["p100_storm_180"]) < 0.05


@pytest.mark.parametrize("missing", [np.s_[:0], np.s_[:, P50:], np.s_[-1, XS:]])
def test_a_fast_rise_is_a_likely_storm(model, rising, missing):
    rising[missing] = np.nan
    outputs = forecast(model, rising)
    assert outputs["p10_storm_60"] > 0.5
    assert np.exp(outputs["p10_ln_60"]) > rising[-1, P10]


def test_an_s4_storm_is_forecast_to_go_on(model, quiet):
    quiet[:, :XS] *= np.array([37_000 / 0.2, 300 / 0.05, 5 / 0.05])
    outputs = forecast(model, quiet)
    assert outputs["p10_storm_60"] > 0.99
    assert np.exp(outputs["p10_ln_60"]) == pytest.approx(37_000, rel=0.3)


@pytest.fixture(scope="module")
def levels(shipped_bundle):
    return read_bundle(shipped_bundle)[1]["thresholds"][0]


def test_rising_electrons_raise_the_chance_and_the_flux_of_a_first_rise(model, quiet, rising):
    early = np.concatenate([quiet[:10], rising[:-10]])
    alone = forecast(model, early)
    early[:, E38:] = ace_check_window(1000)
    joined = forecast(model, early)
    assert joined["p10_storm_360"] > alone["p10_storm_360"] + 0.03
    assert joined["p10_ln_60"] > alone["p10_ln_60"]


def test_nothing_that_ace_reads_raises_a_warning_beside_quiet_goes(
    model, levels, quiet, wild_windows
):
    smooth = [
        ace_check_window(rise) * scale for rise in (1, 1e2, 1e4, 1e6) for scale in (1, 30, 1000)
    ]
    ace = torch.cat([wild_windows[:, :, E38:], torch.stack(smooth)])
    goes = torch.tensor(quiet[:, :E38]).expand(len(ace), -1, -1)
    outputs = predict(model, torch.cat([goes, ace], dim=2))
    assert outputs["p10_storm_360"].max() < levels["warn_storm_360"]
    assert outputs["p10_storm_180"].max() < levels["warn_storm_180"]
    assert np.exp(outputs["p10_ln_60"]).max() < 1


def test_a_quiet_ace_cannot_hide_a_fast_rise(model, levels, rising):
    rising[:, E38:] = ace_check_window(1)
    assert forecast(model, rising)["p10_storm_180"] > levels["warn_storm_180"]


def test_an_hour_just_under_the_limit_is_a_warning(model, levels, quiet):
    quiet[:, P10] = 7.2
    assert forecast(model, quiet)["p10_storm_360"] > levels["warn_storm_360"]


def test_a_row_of_ace_alone_is_the_same_beside_rows_of_goes(model):
    windows = ensemble_check_windows()
    np.testing.assert_allclose(forecast(model, windows[-1]), predict(model, windows).iloc[-1])
