//! The checks on measured data, and the faulty files of `../shared/faults` through the binary.

use std::{collections::BTreeMap, fs, path::Path, process::Command};

use serde_json::Value;

use crate::harness::*;
use sepcast::{
    domain::{Channel, Kind, STEP},
    sources::files::samples,
    text,
};

/// Every value of a channel that a plain CSV file holds, with no check.
fn values_as_written(path: &Path) -> BTreeMap<(Channel, Time), f64> {
    let text = text::read(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(','));
    let channels: Vec<Option<Channel>> =
        lines.next().unwrap().skip(1).map(|name| name.parse().ok()).collect();
    let mut values = BTreeMap::new();
    for mut cells in lines {
        let stamp = time(cells.next().unwrap());
        for (channel, cell) in channels.iter().zip(cells) {
            if let (Some(channel), Ok(value)) = (channel, cell.parse::<f64>()) {
                values.insert((*channel, stamp), value);
            }
        }
    }
    values
}

/// A row is of a rise if it is above the row before it, and two of the next three stay above a
/// fifth of it. One that jumps and falls straight back is not.
fn rows_of_rises_left_out(path: &Path) -> (usize, Vec<String>) {
    let written = values_as_written(path);
    let mut left_out = written.clone();
    for sample in samples::read(path, &Default::default()).unwrap().samples {
        left_out.remove(&(sample.channel, sample.time));
    }
    let mut of_rises = Vec::new();
    for (&(channel, stamp), &value) in &left_out {
        let at = |steps: i32| written.get(&(channel, stamp + STEP * steps)).copied();
        let rose = at(-1).is_some_and(|before| value > before);
        let stayed = (1..=3).filter(|&steps| at(steps) > Some(value / 5.0)).count() >= 2;
        if rose && stayed && channel.kind() != Kind::Signed {
            of_rises.push(format!("{channel} {value} at {stamp}"));
        }
    }
    (written.len(), of_rises)
}

/// `SEPCAST_FAULTS=full` reads every year of GOES and ACE, which takes minutes.
#[test]
fn the_checks_drop_no_row_of_a_measured_rise() {
    let Some(data) = shared("data") else { return };
    let reads_all = std::env::var_os("SEPCAST_FAULTS").is_some();
    let mut value_count = 0;
    let mut dropped = Vec::new();
    for folder in ["goes/develop", "goes/test", "goes-r", "goes-r-onsets", "ace", "ephin", "omni"] {
        for path in files_in(&data.join(folder)) {
            let name = path.file_name().unwrap().to_str().unwrap();
            // 1989 has the most spikes, and 2012 the most storms.
            let is_chosen = folder.starts_with("goes-r")
                || (folder.starts_with("goes") && (name.contains("1989") || name.contains("2012")));
            if name.ends_with(".csv.gz")
                && !name.contains("differential")
                && (reads_all || is_chosen)
            {
                let (count, of_rises) = rows_of_rises_left_out(&path);
                value_count += count;
                dropped.extend(of_rises);
            }
        }
    }
    println!("{value_count} values were checked");
    assert!(value_count > 500_000 && dropped.is_empty(), "{value_count}: {dropped:#?}");
}

/// Where commands are run.
struct Folder(std::path::PathBuf);

impl Folder {
    fn command(&self, words: &str) -> Command {
        let mut command = sepcast();
        command.current_dir(&self.0).args(words.split(' '));
        command
    }

    /// The named column of a hindcast, and what was said of the files.
    fn hindcast(&self, files: &str, column: &str) -> (Vec<String>, String) {
        let output = self.command(&format!("hindcast {files} --out -")).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{files}: {said}");
        let mut table = csv::Reader::from_reader(&output.stdout[..]);
        let place = table.headers().unwrap().iter().position(|name| name == column).unwrap();
        (table.records().map(|row| row.unwrap()[place].to_owned()).collect(), said)
    }

    fn verify(&self, forecaster: &str) -> Value {
        let mut command = self.command(&format!("verify {forecaster} observed-storm.csv --json"));
        serde_json::from_str(&stdout_of(&mut command)).unwrap()
    }
}

#[test]
fn files_of_observations_are_read_rightly_or_refused_with_the_flag_to_use() {
    let Some(folder) = shared("faults") else { return };
    let read = |name: &str| samples::read(&folder.join(name), &Default::default());
    for (name, channel, range) in [
        ("swpc-list-satellite-column.txt", Channel::P10, 0.29..0.32),
        ("swpc-lists-joined-protons-then-electrons.txt", Channel::P10, 0.29..0.32),
        ("two-satellites-a-second-apart.csv", Channel::P10, 0.29..0.32),
        ("point-among-decimal-commas.csv", Channel::P10, 3.0..3.3),
        ("fill-999999.99.csv", Channel::P10, 0.29..0.32),
        ("fill-1e5.csv", Channel::P10, 0.29..0.32),
        ("zone-in-a-column.csv", Channel::P10, 12.0..13.1),
        ("time-in-several-columns.csv", Channel::P10, 12.0..13.1),
        ("separated-by-spaces.txt", Channel::P10, 12.0..13.1),
        ("column-named-in-words.csv", Channel::P10, 12.0..13.1),
        ("fetchsep-fluxes.csv", Channel::P10, 12.0..13.1),
        ("pysat-ace-sis.csv", Channel::AceP10, 1.2..1.3),
    ] {
        let mut samples = read(name).unwrap().samples;
        samples.retain(|sample| sample.channel == channel);
        assert_eq!(samples[0].time, time("2025-03-14T00:00:00Z"), "{name}");
        assert!(samples.iter().all(|sample| range.contains(&sample.value)), "{name}");
    }
    for (name, flag) in [
        ("lone-differential-p10.csv", "--column"),
        ("zone-in-the-title.csv", "--zone"),
        ("gps-seconds.csv", "--time-format"),
    ] {
        assert!(format!("{:#}", read(name).unwrap_err()).contains(flag), "{name}");
    }
    let faults = Folder(folder);
    let (times, _) = faults.hindcast("zone-in-the-title.csv --zone Asia/Tokyo", "time");
    assert_eq!(times[0], "2025-03-14T00:00:00Z");
    let error = error_of(&mut faults.command("verify hourly-forecaster.csv hourly-means.csv"));
    assert!(error.contains("are 60 min apart"), "{error}");
}

#[test]
fn lists_of_flares_regions_and_cmes_give_the_clean_lists_forecasts() {
    let Some(faults) = shared("faults").map(Folder) else { return };
    let flares = |files: &str| {
        let (mut subjects, _) = faults.hindcast(&format!("--product flare_storm {files}"), "time");
        subjects.dedup();
        subjects
    };
    let clean = flares("flare-list-x2.csv");
    for kind in ["swpc-json.json", "swpc-edited-events.json", "donki.json", "ncei.csv"] {
        assert_eq!(flares(&format!("flare-list-{kind}")), clean, "{kind}");
    }
    assert_eq!(flares("flare-list-peak-before-start-or-absent.csv").len(), 3);
    assert_eq!(flares("flare-list-two-entries-one-flare.csv"), ["2025-03-14T10:21:00Z"]);
    let by_xrays = flares("xray-x2-flare.csv");
    assert_eq!(flares("flare-list-of-another-year.csv xray-x2-flare.csv"), by_xrays);

    assert!(!faults.hindcast("--product flare sharp-sound-frames.csv", "old_mx_0").0.is_empty());
    let said =
        error_of(&mut faults.command("hindcast --product flare sharp-zeroed-frames.csv --out -"));
    assert!(said.contains("taken as missing") && said.contains("no flare outlook"), "{said}");
    let (cmes, _) = faults.hindcast("--product cme cme-speed-with-thousands-comma.csv", "time");
    assert_eq!(cmes.len(), 2);
}

#[test]
fn scoreboard_files_are_judged_each_by_its_own_window() {
    let Some(faults) = shared("faults").map(Folder) else { return };
    let leads = |scores: &Value| -> Vec<(String, f64)> {
        let lead = |forecaster: &Value| {
            let name = forecaster["name"].as_str().unwrap().to_owned();
            (name, forecaster["warnings"]["median_lead_min"].as_f64().unwrap())
        };
        scores["forecasters"].as_array().unwrap().iter().map(lead).collect()
    };
    for (files, name, lead) in [
        ("scoreboard-submodule-names", "UMASEP-10", 60.0),
        ("scoreboard-per-cme", "MADEUP", 120.0),
        ("scoreboard-one-file-no-issue-time", "MADEUP", 120.0),
        ("scoreboard-window-starts-later.json", "MADEUP", 0.0),
    ] {
        assert_eq!(leads(&faults.verify(files)), [(name.to_owned(), lead)], "{files}");
    }
    let skipped = &faults.verify("scoreboard-one-file-no-issue-time")["not_scored"][0];
    assert!(skipped["name"].as_str().unwrap().ends_with("b.json"));

    let mixed = faults.verify("scoreboard-mixed-kinds");
    assert_eq!(leads(&mixed), [("MADEUP profile-only".into(), 120.0), ("OTHER".into(), 0.0)]);
    assert_eq!(mixed["not_scored"][0]["name"], "MADEUP differential");
    let [chance, profile] = &mixed["figures"].as_array().unwrap()[..] else { panic!("{mixed}") };
    assert!((chance["score"].as_f64().unwrap() - 0.0025).abs() < 1e-9);
    assert!(profile["score"].as_f64() < profile["persistence"].as_f64());
    let error =
        error_of(&mut faults.command("verify scoreboard-electrons.json observed-storm.csv"));
    assert!(error.contains("the species \"electron\""), "{error}");
}

#[test]
fn one_command_makes_a_bundle_of_a_torchscript_file() {
    let folder = tempfile::tempdir().unwrap();
    let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("models/bundles/protons");
    fs::copy(shipped.join("model.pt"), folder.path().join("mine.pt")).unwrap();
    let manifest: Value =
        serde_json::from_slice(&fs::read(shipped.join("manifest.json")).unwrap()).unwrap();
    let list = |key: &str| {
        let names = manifest[key].as_array().unwrap().iter().filter_map(Value::as_str);
        names.collect::<Vec<_>>().join(",")
    };
    let folder = Folder(folder.path().to_owned());
    let words =
        format!("manifest mine.pt --channels {} --window {}", list("channels"), manifest["window"]);
    assert!(error_of(&mut folder.command(&words)).contains("--outputs"));
    let words = format!("{words} --outputs {} --years 2030", list("outputs"));
    stdout_of(&mut folder.command(&words));
    assert!(error_of(&mut folder.command(&words)).contains("--force"));

    let storm = rows(Channel::P10, time("2030-01-01T00:00:00Z"), ".2*6 1 3 9");
    write_csv(&folder.0.join("storm.csv"), &storm);
    let [mine, built_in] =
        ["storm.csv --models .", "storm.csv"].map(|files| folder.hindcast(files, "flux_60").0);
    assert_eq!(mine, built_in);
    assert!(folder.hindcast("storm.csv --models .", "in_sample").0[0].contains("protons"));
}
