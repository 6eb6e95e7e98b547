#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sepcast_fuzz::feeds(bytes));
