"""Each format, read by the client that its users have."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import schemathesis
from hapiclient import hapi, hapitime2datetime

from daemon import BINARY, TOKEN
from upstream import FLARE, HOUR, iso, protons, stamps

SPAN = (iso(FLARE), iso(FLARE + 6 * HOUR))


@pytest.fixture
def subscription(daemon, upstream):
    """On loopback, with one delivery."""
    definition = {"url": f"{upstream.url}/hook", "secret": "whsec_" + "c2Vw" * 8}
    made = daemon.request("POST", "/v1/subscriptions", json=definition)
    assert made.status_code == 201, made.text
    assert daemon.request("POST", f"/v1/subscriptions/{made.json()['id']}/test").ok
    return made


@pytest.mark.usefixtures("subscription")
def test_pandas_opens_every_list_as_it_is(daemon):
    lists = [
        path
        for path, methods in daemon.get("/openapi.json")["paths"].items()
        if "#/components/schemas/List_" in json.dumps(methods.get("get"))
    ]
    assert {"/v1/observations", "/v1/storms", "/v1/deliveries"} <= set(lists)
    newest = daemon.get("/v1/forecasts/latest")["id"]
    for path in (path.format(id=newest) for path in lists):
        needed = {"product": "cme"} if path == "/v1/outlooks" else {}
        before = daemon.request("GET", path, params=needed).json()["items"]
        reply = daemon.request("GET", path, params={"format": "csv", **needed})
        assert reply.headers["Content-Type"].startswith("text/csv"), path
        table = pd.read_csv(io.StringIO(reply.text))
        # Deliveries are still being added.
        after = daemon.request("GET", path, params=needed).json()["items"]
        assert len(before) <= len(table) <= len(after), path
        if path not in ["/v1/subscriptions", "/v1/deliveries"]:
            assert table["drill"].all(), path


def test_csv_keeps_numbers_times_and_text(daemon):
    table = pd.read_csv(f"{daemon.url}/v1/observations?format=csv", parse_dates=["time"])
    assert list(table["value"]) == pytest.approx([protons(time)[10] for time in table["time"]])
    official = pd.read_csv(f"{daemon.url}/v1/official/alerts?format=csv&product=P11A")
    assert list(official["headline"]) == ['\'=1+1, "made up"']


def test_hapiclient_reads_every_dataset(daemon, tmp_path):
    server, options = f"{daemon.url}/hapi", {"cachedir": str(tmp_path), "usecache": False}
    catalog = [dataset["id"] for dataset in hapi(server, **options)["catalog"]]
    assert {"p10", "xl", "e38", "wind_bz", "forecast_p10", "forecast_p100"} <= set(catalog)
    for dataset in catalog:
        info = hapi(server, dataset, **options)
        data, _ = hapi(server, dataset, "", info["startDate"], info["stopDate"], **options)
        assert info["description"].startswith("[DRILL]")
        assert data.size > 0
        assert data["drill"].all()

    data, _ = hapi(server, "p10", "p10", *SPAN, **options)
    rows = stamps(FLARE, FLARE + 6 * HOUR)[:-1]
    assert list(hapitime2datetime(data["Time"])) == rows
    assert list(data["p10"]) == pytest.approx([protons(row)[10] for row in rows])
    data, _ = hapi(server, "forecast_p10", "flux_60,phase", *SPAN, **options)
    issued = daemon.get("/v1/forecasts", start=SPAN[0], end=SPAN[1])["items"]
    assert issued
    assert list(data["flux_60"]) == pytest.approx([f["horizons"][1]["flux_pfu"] for f in issued])
    assert list(data["phase"]) == [forecast["phase"] for forecast in issued]


@pytest.mark.usefixtures("subscription")
def test_schemathesis_finds_no_server_error_and_no_mismatch(daemon, tmp_path):
    command = [
        *[Path(sys.executable).with_name("schemathesis"), "run", f"{daemon.url}/openapi.json"],
        *["--header", f"Authorization: Bearer {TOKEN}", "--checks", "all"],
        # No schema can say that an end follows its start, or that a cursor came from a page.
        *["--exclude-checks", "positive_data_acceptance"],
        # One would have the daemon call made-up hosts, and the other never ends.
        *["--exclude-operation-id", "create_subscription"],
        *["--exclude-operation-id", "stream_events"],
        *["--phases", "examples,coverage,fuzzing", "--max-examples", "15", "--seed", "10"],
        *["--suppress-health-check", "all", "--request-timeout", "60"],
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_replies_that_need_a_real_id_match_their_schemas(daemon, subscription):
    schema = schemathesis.openapi.from_url(f"{daemon.url}/openapi.json")
    schema["/v1/subscriptions"]["POST"].validate_response(subscription)
    ids = {
        "id": daemon.get("/v1/forecasts/latest")["id"],
        "episode_id": daemon.get("/v1/storms")["items"][0]["episode_id"],
    }
    forecasts = [f"/v1/forecasts/{{id}}{part}" for part in ["", "/scoreboard", "/scoreboard-24h"]]
    for path in [*forecasts, "/v1/storms/{episode_id}"]:
        reply = daemon.request("GET", path.format(**ids))
        assert reply.ok
        schema[path]["GET"].validate_response(reply)


def test_stored_electrons_become_training_windows(daemon, tmp_path):
    for channel in ["p10", "e38"]:
        reply = daemon.request("GET", f"/v1/observations?format=csv&channel={channel}")
        (tmp_path / f"{channel}.csv").write_text(reply.text)
    command = [BINARY, "dataset", "p10.csv", "e38.csv", "--channels", "p10,e38", "--out", "."]
    subprocess.run(command, cwd=tmp_path, check=True)
    stored = daemon.get("/v1/observations", channel="e38")["items"]
    newest = np.load(tmp_path / "windows.npy")[-1, -1]
    base_time = pd.read_csv(tmp_path / "rows.csv")["time"].iloc[-1]
    known = [row["value"] for row in stored if row["time"] < base_time]
    assert newest[1] == pytest.approx(known[-1])


def test_hapi_answers_other_sites_pages_and_an_unknown_endpoint(daemon):
    for path, code in [("/hapi/catalog", 1200), ("/hapi/nope", 1400)]:
        reply = daemon.request("GET", path)
        assert reply.json()["status"]["code"] == code
        assert reply.headers["Access-Control-Allow-Origin"] == "*"
