//! What must hold for any bytes. `tests/it` runs these on the seeds, so that they keep compiling.

use sepcast::{
    config::schedule::Cron,
    domain::{Channel, Limit, all_time, iso},
    history::Grid,
    products::{PRODUCTS, Registry},
    skill::phases,
    sources::{
        feeds::{donki, hapi, indices, jsoc, official, sun, swpc},
        files::{
            Hints,
            events::{
                archive::{add_file, into_history},
                event_tables::Archive,
            },
            forecasts::{forecast_table, scoreboard_json},
            samples,
        },
        stamp,
    },
    subscribers::{parse_url, target},
    text,
};

/// Every upstream's reply. A NUL parts a HAPI `info` from its data.
pub fn feeds(body: &[u8]) {
    if let Ok(parsed) = swpc::parse(body) {
        assert!(parsed.samples.iter().all(|sample| sample.channel.is_reading(sample.value)));
    }
    let _ = (official::parse_alerts(body), official::parse_scales(body));
    let _ = (donki::parse(body), jsoc::parse(body), indices::parse(&String::from_utf8_lossy(body)));
    let _ = (sun::parse_chances(body), sun::parse_regions(body));
    let mut parts = body.splitn(2, |&byte| byte == 0);
    if let Ok(info) = hapi::ISWA_XRAYS.parse_info(parts.next().unwrap_or_default()) {
        let _ = info.parse_data(parts.next().unwrap_or_default());
    }
}

/// Files of observations and of hindcasts, and what is then done with their samples.
pub fn files(bytes: &[u8]) {
    let Ok(text) = text::from_reader(bytes, 1 << 20) else { return };
    let _ = forecast_table::parse(&text, Channel::P10, &Default::default());
    let _ = forecast_table::parse_extras(&text, &Default::default());
    let _ = scoreboard_json::parse(&text, Limit::STORM, |_| Ok(text.clone()));
    if let Ok(parsed) = samples::parse(&text, &Default::default()) {
        assert!(parsed.samples.iter().all(|sample| sample.channel.is_plausible(sample.value)));
        let grid = Grid::new(parsed.samples);
        assert_eq!(phases::label(grid.rows(Channel::P10)).len(), grid.rows(Channel::P10).len());
    }
}

/// The outlooks' files. The first line starts a product's name, and a NUL parts the files.
pub fn outlook_files(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let Some((name, files)) = text.split_once('\n') else { return };
    let mut products = Registry(PRODUCTS).outlooks();
    let Some(product) = products.find(|product| product.about().name.starts_with(name)) else {
        return;
    };
    let mut archive = Archive::default();
    for file in files.split('\0').take(4) {
        let _ = add_file(&mut archive, product.about().source, file, &Default::default());
    }
    let history = into_history(archive, product.about().source);
    if let Ok(cases) = product.cases(&history) {
        assert!(cases.is_sorted_by_key(|case| case.base_time));
        let windows = product.windows(&product.shape(), &cases, &history);
        assert!(windows.iter().all(|value| !value.is_infinite()));
    }
}

/// What people type: time stamps, schedules, subscribers' URLs, and a flag on the line above a table.
pub fn settings(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    if let Ok(time) = stamp::parse(text) {
        assert!((all_time().0..all_time().1).contains(&time));
        assert_eq!(stamp::parse(&iso(time)).map(|again| again.timestamp()), Ok(time.timestamp()));
    }
    let _ = Cron::try_from(text.to_owned());
    let _ = parse_url(text).map(|url| target::is_plainly_private(&url));
    if let Some((flag, table)) = text.split_once('\n') {
        let hints = Hints {
            columns: flag.parse().into_iter().collect(),
            time_notation: flag.parse().ok(),
            zone: flag.parse().ok(),
            ..Hints::default()
        };
        let _ = samples::parse(table, &hints);
    }
}
