//! Text that the importer takes for pasted addresses.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sotion_import::fuzzing::pasted(bytes));
