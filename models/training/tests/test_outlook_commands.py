"""Training and the studies, end to end on made-up files. These test code and back no figure."""

import io
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest

from sepcast_training.__main__ import main
from sepcast_training.bundle import read_bundle
from sepcast_training.outlooks import cme, daily, flare, region, sharp

KEYWORDS = list(sharp.KEYWORDS)
FILES = {"daily": daily.FILES, "cme": cme.FILES, "flare": flare.FILES, "region": region.FILES}


def made_up_tables() -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    days = pd.date_range("2013-08-01", "2014-02-28")
    flux = random.lognormal(size=len(days))
    times = pd.date_range("2010-01-01", "2023-01-01", periods=200).floor("min")
    speeds = random.uniform(200, 2000, len(times))
    cmes = pd.DataFrame({"time": times, "speed_km_s": speeds})
    storms = (speeds > 1600).astype(int)

    frames, flares = [], []
    for harp, year in enumerate([2011, 2012, 2013, 2015] * 2):
        stamps = pd.date_range(f"{year}-0{1 + harp}-01", periods=40, freq="h")
        values = sharp.check_windows(40)[0].numpy() * random.uniform(0.5, 1.5, 17)
        frames.append(pd.DataFrame(values, columns=KEYWORDS).assign(time=stamps, harp=harp))
        flares.append([stamps[30], harp, 100 + harp, (2e-6, 3e-5)[harp // 4], harp // 4, "a-CME"])
    flares += [[pd.Timestamp(f"{year}-01-01"), 99, 999, 1e-6, 0, ""] for year in (2010, 2020)]
    events = pd.DataFrame(flares, columns=["peak", "harp", "region", "peak_w_m2", "sep", "cme_id"])
    burst = {"start": times[:1], "end": times[:1], "cme_time": times[:1]}
    return {
        "daily/omni_daily": pd.DataFrame(
            {"time": days, "p10_pfu": flux, "p30_pfu": flux / 2, "p60_pfu": flux / 4}
        ),
        "daily/goes15_xray_daily": pd.DataFrame({"time": days, "xray_long_w_m2": flux * 1e-6}),
        "daily/swpc_dsd_daily": pd.DataFrame({"time": days, "f107_observed_sfu": 100 + flux}),
        "daily/indices_daily": pd.DataFrame({"time": days, "sunspot_number": 50}),
        "cme/donki_cmes": cmes.assign(half_width_deg=40, sep_srag=storms),
        "cme/cdaw_cmes": cmes.assign(width_deg=80, cpa_deg=270, sep_cdaw=storms),
        "cme/waves_type2": pd.DataFrame(burst).assign(start_khz=9000, end_khz=100),
        "sharp/sharp_all": pd.concat(frames),
        "sharp/harps": pd.DataFrame({"harp": [0], "first": ["2011-01-01"], "weight": [2]}),
        "sharp/harp_noaa": events[["harp", "region"]],
        "flares/goes_flares": events[["peak", "region", "peak_w_m2"]],
        "flares/abduallah_f_s_events": events[["peak", "harp", "sep"]].assign(cme_id=""),
        "flares/abduallah_fc_s_events": events[["peak", "harp", "sep", "cme_id"]],
    }


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("made_up")
    for name, table in made_up_tables().items():
        (root / name).parent.mkdir(exist_ok=True)
        table.to_csv(root / f"{name}.csv", index=False)
    return root


def run(command, product, sepcast, data, out):
    paths = ["--sepcast", str(sepcast), "--data", str(data), "--out", str(out)]
    main([command, *paths, "--product", product, "--effort", "0.001"])


@pytest.mark.parametrize("product", FILES)
def test_a_trained_bundle_loads_in_sepcast(product, sepcast, data, tmp_path):
    run("train", product, sepcast, data, tmp_path)
    files = [file for name in FILES[product] for file in data.glob(f"{name}.csv")]
    command = [sepcast, "hindcast", "--product", product, *files]
    command += ["--models", tmp_path, "--out", "-"]
    hindcast = pd.read_csv(io.BytesIO(subprocess.check_output(command)))
    _, manifest = read_bundle(tmp_path / product)
    assert manifest["scores"]
    assert np.isfinite(hindcast[manifest["outputs"]]).all(axis=None)
    with zipfile.ZipFile(tmp_path / product / "model.pt") as archive:
        assert not any(b"sepcast_training/" in archive.read(name) for name in archive.namelist())


@pytest.mark.parametrize(
    ("product", "phrase"),
    [("daily", "9-2-1"), ("cme", "type_2_area"), ("flare", "yesterday"), ("region", "fc_s_72")],
)
def test_a_study_writes_its_report(product, phrase, sepcast, data, tmp_path):
    run("study", product, sepcast, data, tmp_path)
    assert phrase in (tmp_path / f"{product}.md").read_text()


def test_a_missing_file_is_named(sepcast, tmp_path):
    with pytest.raises(SystemExit, match=r"there is no .*donki_cmes"):
        run("train", "cme", sepcast, tmp_path, tmp_path)
