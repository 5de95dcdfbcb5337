//! Fuzzes the reader that the variable `READER` names. One program serves all, so it links once.

#![no_main]

#[path = "../tests/suite/readers/targets.rs"]
mod targets;

use std::sync::LazyLock;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

static READER: LazyLock<fn(&[u8]) -> bool> =
    LazyLock::new(|| match std::env::var("READER").as_deref() {
        Ok("specification") => targets::specification,
        Ok("formula") => targets::formula,
        Ok("aut") => targets::aut,
        Ok("pts") => targets::pts,
        Ok("journal") => targets::journal,
        Ok("proof") => targets::proof,
        _ => panic!("set READER to specification, formula, aut, pts, journal or proof"),
    });

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    READER(bytes);
});
