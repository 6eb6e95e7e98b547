//! Files of observations and of hindcasts, and what is then done with their samples.
#![no_main]

use sepcast::{
    domain::{Channel, phase},
    history::Grid,
    sources::files::{hindcast_csv, samples},
    text,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = text::from_reader(bytes, 1 << 20) else { return };
    let _ = hindcast_csv::parse(&text, Channel::P10);
    if let Ok(parsed) = samples::parse(&text, None) {
        assert!(parsed.samples.iter().all(|sample| sample.channel.is_reading(sample.value)));
        let grid = Grid::new(parsed.samples);
        assert_eq!(phase::label(grid.rows(Channel::P10)).len(), grid.rows(Channel::P10).len());
    }
});
