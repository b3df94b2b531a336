//! Any file, whose kind, encoding, separator, header and columns the importer has to find.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sotion_import::fuzzing::layout(bytes));
