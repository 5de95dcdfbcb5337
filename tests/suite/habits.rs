//! What people expect of any command, and the commands that tell of the program itself.

use std::path::Path;

use crate::support::{Ran, assert_refused, command, finish, folder, ptss};

fn here(arguments: &str) -> Ran {
    ptss(Path::new("."), arguments.split_whitespace(), "")
}

#[test]
fn the_version_is_that_of_the_package() {
    assert_eq!(here("--version").out, format!("ptss {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn every_library_is_listed_and_prints_as_it_is() {
    let (listed, mut count) = (here("std").out, 0);
    for path in std::fs::read_dir("specs/std").unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(listed.contains(&format!("std/{name} ")));
        for spelling in [name.to_owned(), format!("std/{name}")] {
            assert_eq!(
                here(&format!("std {spelling}")).out,
                std::fs::read_to_string(&path).unwrap()
            );
        }
        count += 1;
    }
    assert_eq!(listed.lines().count(), count);
    assert_refused(&here("std pi"), 2, &["std/ccs"]);
}

#[test]
fn completions_and_manual_pages_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(here(&format!("completions {shell}")).out.contains("max-states"), "{shell}");
    }
    assert!(
        here("man").out.contains(".TH ptss 1") && here("man run").out.contains(r"\-\-max\-states")
    );
    assert_refused(&here("man nothing"), 2, &["nothing"]);
    let pages = folder::<&str>(&[]);
    assert_eq!(ptss(pages.path(), ["man", "--into", "man/man1"], "").code, 0);
    assert_eq!(
        std::fs::read_to_string(pages.path().join("man/man1/ptss-run.1")).unwrap(),
        here("man run").out
    );
}

#[test]
fn colour_is_for_terminals_unless_the_environment_says_otherwise() {
    let is_coloured = |variables: &[&str]| {
        let mut command = command();
        command.env_remove("NO_COLOR").envs(variables.iter().map(|name| (name, "1")));
        finish(command.args(["run", "nowhere.ptss"]).spawn().unwrap()).err.contains('\x1b')
    };
    assert_eq!(
        [&[][..], &["CLICOLOR_FORCE"], &["CLICOLOR_FORCE", "NO_COLOR"]].map(is_coloured),
        [false, true, false]
    );
}

#[test]
fn rules_are_typeset_as_they_were_written() {
    let text = "import \"std/ccs\" import \"std/priority\"  label go_on[int], é  op g[p: rat](x)  var x1, y: term  var μ', nu: dist
        var Y: set  var a, b: label  var p: rat  var i: int
        rule all_kinds: x1 -~a-> μ', x1 -/go_on[_]->, prob(μ', Y) >= p, all y in Y { y -é-> _ } or { y -a-> nu where a != tau },
            all b where above(b, a) { x1 -/b-> } => g[p](x1) -go_on[i % 2]-> {p: μ' || x1, 1 - p: x1 +[1/2] nil} where i in 1..3, a not in {tau}
        def P[n: int] = if n <= 0 then nil else go_on[n].P[n - 1]";
    let latex = |flags: &str| {
        ptss(Path::new("."), ["latex", "-"].into_iter().chain(flags.split_whitespace()), text)
    };
    insta::assert_snapshot!(latex("").out);
    let chosen = latex("par_talk P --fragment").out;
    assert!(
        !chosen.contains("document")
            && chosen.contains(r"\ptssrule{par\_talk}")
            && !chosen.contains("kinds")
    );
    assert!(latex("--all").out.contains(r"\ptssrule{act}"));
    assert_refused(&latex("-o s.ptss"), 2, &[".tex"]);
    assert_refused(&latex("par_tlak"), 2, &["did you mean `par_talk`"]);
}

/// A system that is small, but whose text has no end in sight.
const HUGE: &str = "import \"std/ccs\"  label a  op P[n: int](x)  var x: term  var n: int
    rule r: P[n](x) -a-> P[n + 1](x + x) where n < 60  init P[0](nil)";

#[cfg(unix)]
#[test]
fn an_interrupted_or_stopped_run_leaves_no_file_behind() {
    use std::os::unix::process::ExitStatusExt;
    for signal in [Some(2), Some(15), None] {
        let files = folder(&[("s.ptss", HUGE), ("out.txt", "old")]);
        let count = || std::fs::read_dir(files.path()).unwrap().count();
        let limit = if signal.is_some() { "60" } else { "1" };
        let mut child = command()
            .current_dir(files.path())
            .args(["run", "s.ptss", "-o", "out.txt", "--timeout", limit])
            .spawn()
            .unwrap();
        if let Some(signal) = signal {
            let is_writing = || {
                std::fs::read_dir(files.path())
                    .unwrap()
                    .flatten()
                    .any(|entry| entry.metadata().is_ok_and(|metadata| metadata.len() > 1000))
            };
            while !is_writing() && child.try_wait().unwrap().is_none() {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            let kill = format!("kill -{signal} {}", child.id());
            assert!(
                std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success()
            );
        }
        let status = child.wait().unwrap();
        assert_eq!(
            (status.signal(), status.code(), count()),
            (signal, signal.is_none().then_some(3), 2)
        );
        assert_eq!(std::fs::read_to_string(files.path().join("out.txt")).unwrap(), "old");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn under_a_cap_on_memory_each_limit_is_still_a_message() {
    let core = "import \"std/ccs\"  label a  op P[n: int]  var n: int  ";
    let files = folder(&[
        ("endless.ptss", format!("{core}rule r: P[n] -a-> P[n + 1]  init P[0] || P[0] || P[0]")),
        ("range.ptss", format!("{core}init fold + for i in 1..999999999999: nil")),
        ("universe.ptss", format!("{core}universe size 99: nil, a._, _ + _")),
        (
            "product.ptss",
            format!("{core}init a.(fold || for k in 1..9: {{1/9: P[i] for i in 1..9}})"),
        ),
        ("digits.ptss", format!("const C = {}", "9".repeat(100_001))),
        ("states.aut", "des (0,0,4000000000)".to_owned()),
    ]);
    std::fs::File::create(files.path().join("large.ptss")).unwrap().set_len(5 << 30).unwrap();
    for (arguments, code, words) in [
        ("run endless.ptss --max-memory 100G", 3, "out of memory"),
        ("run endless.ptss --workers 256 --depth 1", 0, "unexpanded"),
        ("run range.ptss", 3, "a range has more than 100000000"),
        ("run universe.ptss --universe", 3, "the universe has more than 1000000000"),
        ("run product.ptss", 3, "--max-branching"),
        ("run digits.ptss", 2, "more than 100000 digits"),
        ("run large.ptss", 2, "larger than 256 MiB"),
        ("run /dev/zero", 2, "larger than 256 MiB"),
        ("convert /dev/zero", 2, "larger than 256 MiB"),
        ("convert states.aut", 2, "4000000000 states"),
    ] {
        let script =
            format!("ulimit -v 1000000; exec '{}' {arguments}", env!("CARGO_BIN_EXE_ptss"));
        let output = std::process::Command::new("sh")
            .args(["-c", &script])
            .current_dir(files.path())
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && said.contains(words),
            "{arguments}: {}\n{said:.500}",
            output.status
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn under_a_cap_on_memory_a_live_session_outlasts_its_runaways() {
    let runaway = r#"{"add": ["def Z = a.nil || Z", "init Z"]}"#;
    let requests = format!("{runaway}\n{runaway}\n{}\n", r#"{"add": ["init a.a.nil"]}"#);
    let files = folder(&[("s.ptss", "import \"std/ccs\" label a init a.nil"), ("in", &requests)]);
    let ran = crate::support::shell(files.path(), "ulimit -v 1000000; ptss stream s.ptss < in");
    let replies: Vec<_> = ran.out.lines().collect();
    assert_eq!((ran.code, replies.len()), (0, 4), "{}{}", ran.out, ran.err);
    assert!(replies[1..3].iter().all(|reply| reply.contains("limit reached")), "{}", ran.out);
    assert!(replies[3].contains(r#""states": 3"#), "{}", ran.out);
}
