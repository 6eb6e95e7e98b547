//! The outlooks' files. The first letter names the product, and a NUL parts one file from the next.
#![no_main]

use sepcast::{
    products::{PRODUCTS, Registry},
    sources::files::{
        archive::{add_text, into_history},
        event_tables::Archive,
    },
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some((letter, files)) = text.split_at_checked(1) else { return };
    let mut products = Registry(PRODUCTS).outlooks();
    let Some(product) = products.find(|own| own.about().name.starts_with(letter)) else { return };
    let mut archive = Archive::default();
    for file in files.split('\0').take(4) {
        let _ = add_text(&mut archive, product.about().source, file);
    }
    let history = into_history(archive, product.about().source);
    if let Ok(cases) = product.cases(&history) {
        assert!(cases.is_sorted_by_key(|case| case.base_time));
        let windows = product.windows(&product.shape(), &cases, &history);
        assert!(windows.iter().all(|value| !value.is_infinite()));
    }
});
