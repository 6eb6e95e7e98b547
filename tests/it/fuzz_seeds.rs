//! The fuzz targets' checks, on their seeds alone. `make fuzz` does the fuzzing.

#[path = "../../fuzz/checks.rs"]
mod checks;

use std::{fs, path::Path};

fn check_seeds(target: &str, check: fn(&[u8])) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").join(target);
    let seeds: Vec<_> = fs::read_dir(folder).unwrap().map(|seed| seed.unwrap().path()).collect();
    assert!(!seeds.is_empty(), "{target} has no seeds");
    for seed in seeds {
        check(&fs::read(seed).unwrap());
    }
}

#[test]
fn every_fuzz_check_holds_on_its_seeds() {
    check_seeds("feeds", checks::feeds);
    check_seeds("files", checks::files);
    check_seeds("outlook_files", checks::outlook_files);
    check_seeds("settings", checks::settings);
}
