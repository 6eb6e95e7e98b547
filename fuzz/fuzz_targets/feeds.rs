//! Every upstream's reply. A NUL parts a HAPI `info` from its data.
#![no_main]

use sepcast::sources::feeds::{donki, hapi, indices, jsoc, official, swpc};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    if let Ok(parsed) = swpc::parse(body) {
        assert!(parsed.samples.iter().all(|sample| sample.channel.is_reading(sample.value)));
    }
    let _ = (official::parse_alerts(body), official::parse_scales(body));
    let _ = (donki::parse(body), jsoc::parse(body), indices::parse(&String::from_utf8_lossy(body)));
    let mut parts = body.splitn(2, |&byte| byte == 0);
    if let Ok(info) = hapi::ISWA_XRAYS.parse_info(parts.next().unwrap_or_default()) {
        let _ = info.parse_data(parts.next().unwrap_or_default());
    }
});
