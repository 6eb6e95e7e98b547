//! What people type: time stamps, schedules and subscribers' URLs.
#![no_main]

use sepcast::{
    config::schedule::Cron,
    domain::{all_time, iso},
    sources::stamp,
    subscribers::{parse_url, target},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(time) = stamp::parse(text) {
        assert!((all_time().0..all_time().1).contains(&time));
        assert_eq!(stamp::parse(&iso(time)).map(|again| again.timestamp()), Ok(time.timestamp()));
    }
    let _ = Cron::try_from(text.to_owned());
    let _ = parse_url(text).map(|url| target::is_plainly_private(&url));
});
