//! `hindcast`, from files to a file.

use std::{
    fs::File,
    hint::black_box,
    path::{Path, PathBuf},
    sync::Mutex,
};

use sepcast::{
    domain::Channel,
    history::Grid,
    inference::model::{BATCH_CASES, DeviceChoice, Model},
    products::on_grid,
};

use crate::{Target::AtMost, compare, data, harness::*, proton_model, python, quantile, seconds};

fn time_hindcast(files: &[PathBuf], out: &Path) -> f64 {
    seconds(|| drop(stdout_of(sepcast().arg("hindcast").args(files).arg("--out").arg(out))))
}

/// Every batch of windows, built beforehand so that building them is not timed.
fn batches(files: &[PathBuf]) -> Vec<Vec<f32>> {
    let (recipe, _) = proton_model(DeviceChoice::Cpu);
    let grid = Grid::new(
        files
            .iter()
            .flat_map(|file| sepcast::sources::files::samples::read(file, None).unwrap().samples),
    );
    grid.rows(Channel::P10)
        .chunks(BATCH_CASES)
        .map(|rows| {
            grid.windows(&on_grid(&recipe.shape), &Vec::from_iter(rows.iter().map(|row| row.slot)))
        })
        .collect()
}

/// On every core. The outputs come back in no order.
fn forward_all(model: &Model, batches: &[Vec<f32>]) -> Vec<Vec<f32>> {
    let (queue, outputs) = (Mutex::new(batches.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(batch) = next() {
                    let output = model.run(batch).unwrap();
                    outputs.lock().unwrap().push(output);
                }
            });
        }
    });
    outputs.into_inner().unwrap()
}

fn read_bare(files: &[PathBuf]) {
    for path in files {
        let file = File::open(path).unwrap();
        let gzipped = path.extension().is_some_and(|extension| extension == "gz");
        let source: Box<dyn std::io::Read> =
            if gzipped { Box::new(flate2::read::GzDecoder::new(file)) } else { Box::new(file) };
        let (mut reader, mut record) = (csv::Reader::from_reader(source), csv::StringRecord::new());
        while reader.read_record(&mut record).unwrap() {
            black_box(chrono::DateTime::parse_from_rfc3339(&record[0]).unwrap());
            black_box(
                record.iter().skip(1).filter_map(|cell| cell.parse::<f64>().ok()).sum::<f64>(),
            );
        }
    }
}

pub fn beside_floor_and_peer() {
    let folder = tempfile::tempdir().unwrap();
    let archive = std::env::var_os("SEPCAST_DATA")
        .map(|root| Path::new(&root).join("goes"))
        .filter(|root| root.exists());
    let (work, files) = match archive {
        Some(root) => (
            "Hindcast of the measured GOES archive",
            ["develop", "test"].map(|part| files_in(&root.join(part))).concat(),
        ),
        None => ("Hindcast of 5 years", data::write_years(folder.path(), 2000..2005)),
    };
    let (out, batches, (_, model)) =
        (folder.path().join("cast.csv"), batches(&files), proton_model(DeviceChoice::Auto));
    time_hindcast(&files, &out);
    let written = std::fs::read(&out).unwrap();
    let bare_io = || {
        read_bare(&files);
        std::fs::write(&out, &written).unwrap();
    };
    let passes = || drop(forward_all(&model, &batches));
    let rounds = [(); 3].map(|()| [seconds(passes), seconds(bare_io), time_hindcast(&files, &out)]);
    let [passes, io, ours] =
        [0, 1, 2].map(|which| quantile(rounds.map(|round| round[which]).into(), 0.5));
    let floor = if passes > io { ("its forward passes", passes) } else { ("its I/O", io) };
    let bundle = concat!(env!("CARGO_MANIFEST_DIR"), "/models/bundles/protons");
    let peer = seconds(|| {
        drop(stdout_of(
            python().arg("peer.py").args(&files).args(["--bundle", bundle, "--out"]).arg(&out),
        ))
    });
    compare(work, ours, floor, "s", AtMost(1.3));
    compare("The same", ours, ("peer", peer), "s", AtMost(0.5));
}
