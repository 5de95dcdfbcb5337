//! For each reader, a function that feeds it any bytes and puts what it accepts to use. Each says
//! whether they were accepted. The tests and the fuzzers share them.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use ptss_core::Limit;
use ptss_dataflow::Options;
use ptss_frontend::{Analysis, Report, Selection, Settings, Specification, Text};
use ptss_session::Session;
use ptss_systems::{Formula, formats};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::ROOT;

/// Any text may ask for endless work.
const PATIENCE: Duration = Duration::from_millis(200);

const OPTIONS: Options = Options { workers: NonZeroUsize::MIN, depth: Some(3), general: false };

const LIBRARY: ptss_frontend::Library = &[
    ("std/core", include_str!("../../../specs/std/core.ptss")),
    ("std/ccs", include_str!("../../../specs/std/ccs.ptss")),
    ("../lib/calculus.ptss", include_str!("../../cases/lib/calculus.ptss")),
];

fn within_limits<T>(work: impl FnOnce(Settings) -> T) -> T {
    let mut settings = Settings::new(LIBRARY);
    let (done, wait) = channel::<()>();
    (settings.limits.states, settings.limits.branching, settings.limits.digits) = (2000, 2000, 500);
    settings.limits.value_size = 2000;
    let monitor = settings.monitor.clone();
    std::thread::spawn(move || {
        if wait.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            monitor.stop(Limit::Time);
        }
    });
    let result = work(settings);
    drop(done);
    result
}

/// A refusal has to say something, and a worker's panic is none.
fn is_accepted<T>(outcome: Result<T, Report>) -> bool {
    if let Err(text) = outcome.as_ref().map_err(Report::text) {
        assert!(text.contains("error") && !text.contains("workers failed"), "{text}");
    }
    outcome.is_ok()
}

/// The text, unless it could name a file outside the current folder, such as a device.
fn harmless(bytes: &[u8]) -> Option<String> {
    let text = ptss_frontend::decode(bytes.to_vec()).ok()?;
    let is_outside = |name: &str| name.starts_with(['/', '\\', '.']) || name.contains("/..");
    (!text.split('"').any(|name| is_outside(name) && !name.contains('\n') && name != LIBRARY[2].0))
        .then_some(text)
}

pub(crate) fn specification(bytes: &[u8]) -> bool {
    let Some(text) = harmless(bytes) else { return false };
    within_limits(|settings| {
        let analysis = Analysis::new(Path::new("a.ptss"), &text, settings.clone());
        let places = analysis
            .diagnostics
            .iter()
            .flat_map(|diagnostic| &diagnostic.places)
            .map(|place| place.0)
            .take(3);
        for span in analysis.spans(places).into_iter().chain([Default::default()]) {
            analysis.meanings(span.range[0]);
            assert!(!analysis.completions(span.range[1]).is_empty());
        }
        is_accepted(Specification::load(&Text::Given(text), settings).and_then(
            |(mut loaded, inputs)| {
                loaded.latex(Selection::Own).ok();
                let system = ptss_session::evaluate(&loaded, inputs, OPTIONS)?;
                ptss_frontend::write(
                    &loaded,
                    &system,
                    ptss_frontend::Format::Text,
                    &mut std::io::sink(),
                )?;
                ptss_theory::check(&mut loaded)
            },
        ))
    })
}

pub(crate) fn formula(bytes: &[u8]) -> bool {
    let Ok(text) = ptss_frontend::decode(bytes.to_vec()) else { return false };
    let system = "des (0,3,3)\n(0,\"a\",1 1/3 2)\n(1,\"b[1]\",0)\n(2,\"? a\",2)";
    let (pts, _) = formats::read("a.aut", system.into(), None).expect("it is sound");
    is_accepted(Formula::parse(&text).map(|formula| {
        let printed = Formula::parse(&formula.to_string()).expect("what is printed reads back");
        assert!(printed.holds(&pts, 0) == formula.holds(&pts, 0));
    }))
}

fn system(name: &str, bytes: Vec<u8>) -> bool {
    is_accepted(formats::read(name, bytes, None).and_then(|(pts, names)| {
        // A header may declare millions of states that no line mentions.
        if pts.states().len() < 10_000 {
            let mut saved = Vec::new();
            formats::pts::write(&pts, &names, NonZeroUsize::MIN, &mut saved)?;
            assert!(
                formats::read("a.pts", saved, None).expect("what is written reads back").0 == pts
            );
            formats::aut::write(&pts, None, NonZeroUsize::MIN, &mut std::io::sink())?;
            ptss_systems::minimize(&pts)?;
        }
        Ok(())
    }))
}

pub(crate) fn aut(bytes: &[u8]) -> bool {
    system("a.aut", bytes.to_vec())
}

/// The bytes as they are, and with the checksum that lets them past the door.
pub(crate) fn pts(bytes: &[u8]) -> bool {
    let body = &bytes[..bytes.len().saturating_sub(12)];
    system("a.pts", bytes.to_vec())
        | system("a.pts", [body, &xxh3_64(body).to_le_bytes(), b"END\n"].concat())
}

/// Likewise, for each line.
pub(crate) fn journal(bytes: &[u8]) -> bool {
    if harmless(bytes).is_none_or(|text| text.contains("import") || text.contains("from")) {
        return false;
    }
    let mut checksum = 0;
    let sealed = bytes.split_inclusive(|&byte| byte == b'\n').flat_map(|line| {
        let text = &line[..line.len().saturating_sub(18)];
        checksum = xxh3_64_with_seed(text, checksum);
        [text, format!(" {checksum:016x}\n").as_bytes()].concat()
    });
    let base = Text::File(Path::new(ROOT).join("tests/fixtures/journal-1.ptss"));
    let resume = |bytes: &[u8]| {
        let file = tempfile::NamedTempFile::new().expect("there is a temporary folder");
        std::fs::write(&file, bytes).expect("it has room");
        within_limits(|mut settings| {
            settings.overrides.push(("N".to_owned(), "2".to_owned()));
            is_accepted(
                Session::new(&base, settings, OPTIONS, None).resume(file.path(), |_| Ok(())),
            )
        })
    };
    resume(bytes) | resume(&sealed.collect::<Vec<_>>())
}

pub(crate) fn proof(bytes: &[u8]) -> bool {
    let Ok(text) = ptss_frontend::decode(bytes.to_vec()) else { return false };
    within_limits(|settings| {
        let base = Text::Given(include_str!("../../fixtures/proof-1.ptss").to_owned());
        is_accepted(
            Specification::load(&base, settings)
                .and_then(|(mut loaded, _)| ptss_theory::verify_proof(&mut loaded, "proof", &text)),
        )
    })
}
