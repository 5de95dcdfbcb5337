//! The calculi that are built into the program.

macro_rules! library {
    ($($name:literal),*) => {
        &[$((concat!("std/", $name), include_str!(concat!("../specs/std/", $name, ".ptss")))),*]
    };
}

pub(crate) const LIBRARY: ptss_frontend::Library =
    library!["core", "ccs", "csp", "acp", "sequence", "priority", "time"];
