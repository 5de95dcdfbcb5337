//! What is read as what, and what `-o` may and may not write to.
#![cfg(unix)]

use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;

use crate::support::{assert_refused, folder, shell, shell_command, summary};

const COIN: &str = "import \"std/core\" label a, b  init a.{1/2: b.nil, 1/2: nil}";

fn text(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

#[test]
fn a_saved_system_is_known_by_its_content() {
    let files = folder(&[("s.ptss", COIN), ("spec.aut", COIN)]);
    let run = |script: &str| shell(files.path(), script);
    run("ptss run s.ptss --format aut >x.aut.txt; ptss run s.ptss --format pts >binary.ptss");
    for input in ["x.aut.txt", "binary.ptss", "spec.aut", "- <x.aut.txt", "- <binary.ptss"] {
        assert_eq!(run(&format!("ptss minimize --format summary {input}")).out, summary(3, 2, 3));
    }
    for script in [
        "cat x.aut.txt | ptss sat - 0 '<a>true'",
        "cat binary.ptss | ptss sat /dev/stdin 0 '<a>true'",
        "cat x.aut.txt | ptss bisim binary.ptss -",
        "ptss bisim x.aut.txt 1 1",
    ] {
        assert_eq!(run(script).code, 0, "{script}");
    }
    assert_eq!(run("ptss bisim x.aut.txt 0 1").code, 1);
    assert_refused(&run("ptss bisim x.aut.txt 0 7"), 2, &["`7` is no state"]);
    assert_refused(&run("ptss bisim x.aut.txt spec.aut"), 2, &["`spec.aut` is a specification"]);
    for command in ["run", "check", "stream", "latex"] {
        assert_refused(&run(&format!("ptss {command} binary.ptss")), 2, &["is a saved system"]);
    }
}

#[test]
fn a_format_without_a_reader_is_named() {
    let files = folder(&[("s.ptss", COIN)]);
    for ending in ["drn", "tra", "lab", "sta", "dot", "html", "jsonl", "summary"] {
        shell(files.path(), &format!("ptss run s.ptss -o m.{ending}"));
        for command in ["convert -", "minimize -", "sat - 0 true", "run -"] {
            let ran = shell(files.path(), &format!("ptss {command} <m.{ending}"));
            assert_refused(&ran, 2, &["is only written"]);
        }
    }
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let files = folder(&[("s.ptss", COIN)]);
    let run = "ptss run s.ptss --format summary";
    for script in [
        format!("echo before >log; {{ {run} -o /dev/stdout; echo after; }} >>log"),
        format!("{{ echo before; {run} -o /dev/fd/1; echo after; }} >log"),
        format!("ln -s /dev/stderr err; {{ echo before; {run} -o err; echo after; }} >log 2>&1"),
        format!("echo before >log; {{ {run} -o /dev/fd/3; echo after >&3; }} 3>>log"),
    ] {
        assert_eq!(shell(files.path(), &script).err, "");
        let expected = format!("before\n{}after\n", summary(3, 2, 3));
        assert_eq!(text(files.path(), "log"), expected, "{script}");
    }
}

#[test]
fn no_command_writes_over_what_it_reads() {
    let inputs = [
        ("s.ptss", "import \"lib.ptss\" op P  rel r(int) from \"t.lab\"  rule s: P -a-> P  init P"),
        ("lib.ptss", "label a  rel none(int) from \"empty.csv\""),
        ("t.lab", "1\n"),
        ("empty.csv", ""),
        ("terms.txt", "P\n"),
        ("hosts.txt", "127.0.0.1:1\n"),
    ];
    let files = folder(&inputs);
    shell(files.path(), "ln -s s.ptss soft.txt; ln s.ptss hard.txt");
    for arguments in [
        "run s.ptss -o s.ptss --format text",
        "run s.ptss -o ./lib.ptss --format text",
        "run s.ptss -o soft.txt",
        "run s.ptss -o hard.txt",
        "run - -o hard.txt <s.ptss",
        "run s.ptss -o t.tra",
        "run s.ptss --terms terms.txt -o terms.txt",
        "run s.ptss --hosts hosts.txt --process 0 -o hosts.txt",
        "minimize s.ptss -o hard.txt",
        "instances s.ptss -o hard.txt",
        "check s.ptss -o hard.txt",
        "explain s.ptss 'P -a-> _' -o hard.txt",
        "prove s.ptss 'P -a-> P' -o hard.txt",
        "bench s.ptss -o hard.txt",
        "latex s.ptss -o s.ptss --format latex",
        "reduce s.ptss -o s.ptss",
        "diff lib.ptss s.ptss -o lib.ptss",
        "stream s.ptss --journal empty.csv",
    ] {
        assert_refused(&shell(files.path(), &format!("ptss {arguments}")), 2, &["also write"]);
        for (name, before) in inputs {
            assert_eq!(text(files.path(), name), before, "{arguments}");
        }
    }
    let own =
        "ptss run s.ptss -o m.aut && ptss minimize m.aut -o m.aut && ptss convert m.aut -o m.aut";
    assert_eq!(shell(files.path(), own).code, 0);
    assert_eq!(text(files.path(), "m.aut"), "des (0,1,1)\n(0,\"a\",0)\n");
}

#[test]
fn links_are_kept() {
    let long = "old ".repeat(100);
    let files = folder(&[("s.ptss", COIN), ("short", "old"), ("long", &long), ("in/other", "")]);
    let script = "ln -s ../made in/dangling; ln short a; ln long b; ln -s loop loop
        for name in in/dangling a b; do ptss run s.ptss --format summary -o $name; done";
    assert_eq!(shell(files.path(), script).err, "");
    for name in ["made", "short", "long"] {
        assert_eq!(text(files.path(), name), summary(3, 2, 3));
    }
    assert!(files.path().join("in/dangling").is_symlink());
    assert_refused(&shell(files.path(), "ptss run s.ptss -o loop"), 2, &["cannot write"]);
}

#[test]
fn permissions_count_as_they_do_for_a_shell() {
    let files = folder(&[("s.ptss", COIN), ("open/kept", "old"), ("closed/out", "old")]);
    let path = |name: &str| files.path().join(name);
    // The program's own folder may be closed to other users.
    std::fs::hard_link(env!("CARGO_BIN_EXE_ptss"), path("ptss")).unwrap_or_else(|_| {
        shell(files.path(), "cp \"$(command -v ptss)\" .");
    });
    let set_mode = |name, mode| {
        std::fs::set_permissions(path(name), std::fs::Permissions::from_mode(mode)).unwrap();
    };
    let modes = [(".", 0o755), ("open", 0o777), ("open/kept", 0o444), ("closed/out", 0o666)];
    for (name, mode) in modes.into_iter().chain([("closed", 0o555)]) {
        set_mode(name, mode);
    }
    let owner = path("s.ptss").metadata().unwrap().uid();
    let write = |name: &str| {
        let mut command =
            shell_command(files.path(), &format!("./ptss run s.ptss --format summary -o {name}"));
        // Permissions do not bind root.
        if owner == 0 {
            command.uid(65534).gid(65534);
        }
        crate::support::finish(command.spawn().unwrap())
    };
    assert_refused(&write("open/kept"), 2, &["permission denied"]);
    assert_refused(&write("closed/new"), 2, &["permission denied"]);
    assert_eq!(write("closed/out").err, "");
    assert_eq!(text(files.path(), "open/kept"), "old");
    assert_eq!(text(files.path(), "closed/out"), summary(3, 2, 3));
    set_mode("closed", 0o755);
}

#[test]
fn a_limit_on_file_size_is_an_error_that_leaves_the_old_file() {
    let files = folder(&[("plain", "old"), ("linked", "old")]);
    std::fs::hard_link(files.path().join("linked"), files.path().join("link")).unwrap();
    for name in ["plain", "linked"] {
        let output = files.path().join(name);
        let script = format!("ulimit -f 8; ptss run specs/consensus.ptss -o {}", output.display());
        assert_refused(&shell(Path::new("."), &script), 2, &["cannot write", "too large"]);
        assert_eq!(text(files.path(), name), "old");
    }
    assert_eq!(std::fs::read_dir(files.path()).unwrap().count(), 3);
}

#[test]
fn a_signal_leaves_no_draft_and_an_ignored_one_stays_ignored() {
    // The state prints as 2^40 characters, so its draft is never finished.
    let endless = "label a  op z  op f(x, y)  var x: term  rule r: x -a-> z
        let big[n: int](y) = if n == 0 then y else big[n - 1](f(y, y))  init big[40](z)";
    for (before, signals, fatal) in
        [("", "HUP", 1), ("", "TERM", 15), ("trap '' INT HUP;", "INT HUP TERM", 15)]
    {
        let files = folder(&[("s.ptss", endless)]);
        let count = || std::fs::read_dir(files.path()).unwrap().count();
        let script = format!("{before} exec ptss run s.ptss -o out.txt");
        let mut child = shell_command(files.path(), &script).spawn().unwrap();
        while count() == 1 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        let send = format!("for s in {signals}; do kill -$s {}; sleep 0.1; done", child.id());
        shell(files.path(), &send);
        assert_eq!((child.wait().unwrap().signal(), count()), (Some(fatal), 1), "{signals}");
    }
}
