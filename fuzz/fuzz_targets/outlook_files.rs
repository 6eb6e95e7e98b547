//! The outlooks' files. The first letter names the product, and a NUL parts one file from the next.
#![no_main]

use sepcast::{files::outlooks::Archive, science::outlooks::Product};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some((letter, files)) = text.split_at_checked(1) else { return };
    let products = [Product::Daily, Product::Cme, Product::Flare, Product::Region];
    let Some(product) = products.into_iter().find(|p| p.name().starts_with(letter)) else {
        return;
    };
    let mut archive = Archive::default();
    for file in files.split('\0').take(4) {
        let _ = archive.add_text(product, file);
    }
    if let Ok(cases) = archive.cases(product) {
        assert!(cases.rows.is_sorted_by_key(|case| case.base_time));
        assert!(cases.rows.iter().flat_map(|case| &case.window).all(|value| !value.is_infinite()));
    }
});
