"""The commands, run small on made-up storms through the real binary."""

import subprocess

import numpy as np
import pandas as pd
import pytest
import torch

from sepcast_training.__main__ import main
from sepcast_training.bundle import read_bundle
from sepcast_training.data.dataset import GOES_CHANNELS, data_files, proton_dataset
from sepcast_training.protons.augment import with_outages
from sepcast_training.protons.crossval import year_folds
from sepcast_training.protons.settings import Settings


def train(sepcast, data, out, *options):
    paths = ["--sepcast", str(sepcast), "--data", str(data), "--out", str(out)]
    main(["train", *paths, "--members", "2", "--steps", "20", *options])


def test_a_bundle_with_electrons_trains_and_runs_like_any_other(sepcast, simulated_data, tmp_path):
    channels = ["p10", "e_0p5", "e_1p8", "e_4p4"]
    train(sepcast, simulated_data / "joined", tmp_path, "--channels", ",".join(channels))
    assert read_bundle(tmp_path)[1]["channels"] == channels

    def hindcast(*files):
        out = tmp_path / "hindcast.csv"
        subprocess.run(
            [sepcast, "hindcast", *files, "--out", out, "--models", tmp_path], check=True
        )
        return pd.read_csv(out)["flux_60"]

    protons, electrons = (simulated_data / name / "2011.csv.gz" for name in ("goes/test", "ephin"))
    informed = hindcast(protons, electrons)
    assert informed.notna().sum() == 288
    assert not np.allclose(informed, hindcast(protons))


def test_files_with_p10_alone_train_a_bundle(sepcast, simulated_data, tmp_path):
    for file in data_files(simulated_data / "joined"):
        pd.read_csv(file)[["time", "p10"]].to_csv(tmp_path / file.name, index=False)
    train(sepcast, tmp_path, tmp_path / "bundle", "--channels", "p10")
    scores = read_bundle(tmp_path / "bundle")[1]["scores"]
    assert (scores["p10"]["onsets"], scores["p100"]["onsets"]) == (4, 0)


def test_a_seed_repeats_its_model_and_levels(sepcast, simulated_data, tmp_path):
    results = []
    for run, seed in enumerate(("7", "7", "8")):
        train(sepcast, simulated_data / "goes/develop", tmp_path / str(run), "--seed", seed)
        manifest = read_bundle(tmp_path / str(run))[1]
        results.append((manifest["check"], manifest["thresholds"]))
    assert results[0] == results[1] != results[2]


def test_a_changed_model_file_is_refused(shipped_bundle, tmp_path):
    for file in shipped_bundle.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes() + b"\n")
    with pytest.raises(ValueError, match="checksum"):
        read_bundle(tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "holds no .csv"),
        (["--channels", "p50"], "include p10"),
        (["--window", "3"], "12 to 288"),
        (["--product", "cme"], "--members is only for --product protons"),
        (["--product", "cme", "--product", "protons"], "train them alone"),
    ],
)
def test_bad_options_name_their_cause(tmp_path, options, cause):
    with pytest.raises(SystemExit, match=cause):
        train("sepcast", tmp_path, tmp_path, *options)


def test_folds_hold_whole_years_and_each_row_once(sepcast, simulated_data):
    data = proton_dataset(sepcast, data_files(simulated_data / "joined"), GOES_CHANNELS, 12)
    folds = year_folds(data, 2)
    assert [set(data.years[fold]) for fold in folds] == [{2001, 2012}, {2002, 2011}]
    assert (np.sum(folds, axis=0) == 1).all()


def test_outages_hide_history_and_channels_but_never_the_newest_p10():
    torch.manual_seed(0)
    missing = with_outages(torch.ones(5000, 48, 5), Settings()).isnan()
    assert not missing[:, -1, 0].any()
    assert missing[:, :-1].flatten(1).all(dim=1).any()
    assert missing[:, :, 1:].flatten(1).all(dim=1).any()
