"""What can be shown of the GPU's path without one."""

import json
import shutil
import subprocess
import sys

import pytest
import torch
from conftest import REPOSITORY

from sepcast_training.__main__ import main
from sepcast_training.learning import device


def check_gpu(*arguments):
    command = [sys.executable, REPOSITORY / "scripts/check_gpu.py", "--device", "cpu", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_gpu_check_passes_a_bundle_and_fails_one_that_disagrees(shipped_bundle, tmp_path):
    shutil.copytree(shipped_bundle.parent / "cme", tmp_path / "cme")
    assert check_gpu("--bundles", tmp_path).returncode == 0
    manifest = json.loads((tmp_path / "cme/manifest.json").read_text())
    manifest["check"]["outputs"][0][0] += 0.001
    (tmp_path / "cme/manifest.json").write_text(json.dumps(manifest))
    result = check_gpu("--bundles", tmp_path)
    assert (result.returncode, "**no**" in result.stdout) == (1, True)


def test_a_fit_runs_on_another_device(sepcast, simulated_data, tmp_path, monkeypatch):
    """PyTorch's `meta` device holds no values, so the fit ends where they would come back."""
    adam = torch.optim.AdamW
    monkeypatch.setattr(torch.optim, "AdamW", lambda *parameters, **_: adam(*parameters))
    monkeypatch.setattr(device, "_chosen", torch.device("cpu"))
    paths = ["--sepcast", sepcast, "--data", simulated_data / "joined", "--out", tmp_path]
    with pytest.raises(NotImplementedError, match="out of meta") as failure:
        main(["train", *map(str, paths), "--members", "2", "--steps", "20", "--device", "meta"])
    assert any(entry.name == "on_chosen_device" for entry in failure.traceback)
    with pytest.raises(SystemExit, match="cannot use cuda:99"):
        main(["train", *map(str, paths), "--device", "cuda:99"])
