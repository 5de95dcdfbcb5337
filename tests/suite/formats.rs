//! Systems in files: writing them, reading them, and `ptss convert`.

use std::num::NonZeroUsize;
use std::path::Path;

use ptss_systems::{Names, formats};

use crate::bisimulation::random_pts;
use crate::cases::Case;
use crate::support::{Ran, ask, assert_refused, folder, lines, ptss, run, seeds, summary};

const SMALL: &str = "label flip, init', rate, co_a, a, done[int], done_2, μ[labels, rat]
    def P = flip.{1/3: Q, 2/3: nil} + tau.nil
    def Q = rate.P + ~a.P + co_a.P + done[2].P + done_2.P + done[-2].P + init'.P + μ[{a, flip}, 1/2].P
    init P";

fn convert(input: &str, flags: &str) -> Ran {
    ptss(Path::new("."), ["convert", "-"].into_iter().chain(flags.split_whitespace()), input)
}

#[test]
fn each_format_has_its_layout_and_its_own_name_for_each_label() {
    let files = tempfile::tempdir().unwrap();
    let mut all = String::new();
    for format in ["aut", "drn", "dot"] {
        all += &ask("run", SMALL, &["--format", format]).out;
    }
    assert_eq!(
        ask("run", SMALL, &["--decimal", "-o", files.path().join("m.v1.tra").to_str().unwrap()])
            .code,
        0
    );
    all.extend(["tra", "lab", "sta"].map(|ending| {
        std::fs::read_to_string(files.path().join(format!("m.v1.{ending}"))).unwrap()
    }));
    insta::assert_snapshot!(all);
    assert_refused(&ask("run", SMALL, &["--format", "prism"]), 2, &["-o"]);
}

#[test]
fn a_saved_case_is_the_same_for_any_workers_and_reads_back_whole() {
    let files = tempfile::tempdir().unwrap();
    let [first, second, aut] = ["1.pts", "2.pts", "3.aut"]
        .map(|name| files.path().join(name).to_str().unwrap().to_owned());
    let command = |arguments: &[&str]| ptss(Path::new("."), arguments.iter().copied(), "");
    for case in Case::all("tests/cases/run").into_iter().chain(Case::all("specs")) {
        let roots = if case.path.ends_with("terms.ptss") {
            vec!["--universe", "--depth", "1"]
        } else {
            case.words("args")
        };
        let run = |rest: &[&str]| {
            command(&[&["run", case.path.to_str().unwrap()], &roots[..], rest].concat())
        };
        let expected = run(&[]);
        assert!(expected.code < 2, "{:?}\n{}", case.path, expected.err);
        run(&["--workers", "1", "-o", &first]);
        run(&["--workers", "2", "-o", &second]);
        assert!(
            std::fs::read(&first).unwrap() == std::fs::read(&second).unwrap(),
            "{:?}",
            case.path
        );
        let read = command(&["convert", &first]);
        assert_eq!(
            (lines(&read.out), read.code),
            (lines(&expected.out), expected.code),
            "{:?}",
            case.path
        );
        command(&["convert", &first, "-o", &aut]);
        let [saved, exported] =
            [&first, &aut].map(|file| command(&["convert", file, "--format", "summary"]));
        assert_eq!(saved, exported, "{:?}", case.path);
    }
}

#[test]
fn export_then_import_gives_the_same_system() {
    for pts in seeds(200).map(random_pts) {
        let [mut aut, mut binary] = [Vec::new(), Vec::new()];
        formats::aut::write(&pts, None, NonZeroUsize::MIN, &mut aut).unwrap();
        formats::pts::write(&pts, &Names::Numbers, NonZeroUsize::MIN, &mut binary).unwrap();
        assert!(
            [aut, binary]
                .into_iter()
                .all(|bytes| formats::read("file", bytes, None).unwrap().0 == pts)
        );
    }
}

#[test]
fn a_large_system_is_written_whole_and_in_order() {
    let aut =
        ptss(Path::new("."), "run specs/chain.ptss -D N=21000 --format aut".split(' '), "").out;
    let expected: String =
        (0..21_000).map(|state| format!("({state},\"tick\",0 1/10 {})\n", state + 1)).collect();
    assert!(aut == format!("des (0,21000,21001)\n{expected}"));
}

#[test]
fn what_is_in_doubt_is_never_exported_as_certain() {
    let liar = "label a  op Liar  rule liar: Liar -/a-> => Liar -a-> nil  init Liar";
    assert_refused(&ask("run", liar, &["--format", "drn"]), 2, &["incomplete"]);
    assert_eq!(ask("run", liar, &["--format", "aut"]).out, "des (0,1,2)\n(0,\"? a\",1)\n");
    let cut =
        |format| ask("run", "label a  init a.a.nil", &["--depth", "1", "--format", format]).out;
    assert!(cut("drn").contains("state 1 frontier") && !cut("drn").contains("deadlock"));
    assert_eq!(cut("aut"), "des (0,2,2)\n(0,\"a\",1)\n(1,\"?frontier\",1)\n");
}

#[test]
fn harmless_variations_of_aut_are_accepted() {
    let plain = "des (0,3,3)\n(0,\"f(1, 2)\",1 1/3 2)\n(0,\"tau\",2)\n(1,\"retry\",0)\n";
    for variant in [
        plain.replace("des (", "des(").replace("3)\n", "3)    \n").replace('\n', "\r\n\r\n"),
        plain.replace('"', "").trim_end().to_owned(),
        plain.replace(",\"", " , \"").replace("1 1/3 2", " 2 2 / 6 1 3/9 0 0/5 2 "),
        "\u{feff}des (0,4,3)\n(1,retry,0)\n(0,tau,2)\n(0,tau,2 1/2 2)\n(0,\"f(1, 2)\",2 2/3 1)\n\u{4}junk".to_owned(),
    ] {
        assert_eq!(convert(&variant, "--format aut").out, plain, "{variant}");
    }
    assert_eq!(convert(&plain.replace("tau", "i"), "--tau i").out, convert(plain, "").out);
    assert_eq!(
        ask("run", "label i  init tau.i.nil", &["--format", "aut", "--tau", "i"]).out,
        "des (0,2,3)\n(0,\"i\",1)\n(1,\"i__2\",2)\n"
    );
}

#[test]
fn a_bad_aut_file_gets_its_line() {
    for (text, words) in [
        ("des (0,1,2)\n(0,a,0 1/0 1)", [":2:", "zero denominator"]),
        ("des (0,1,2)\n\n(0,a,0 2/3 1 1/2 0)", [":3:", "more than 1"]),
        ("des (0,1,2)\n(0,a,2)", [":2:", "no state 2"]),
        ("des (0,1,2)\n(2,a,0)", [":2:", "no state 2"]),
        ("des (0,2,2)\n(0,a,1)", [":1:", "declares 2 transitions, but the file has 1"]),
        ("des (0,0,0)", [":1:", "no state 0"]),
        ("des (0,1,2)\n(0,a,0 1/2)", [":2:", "end with a state"]),
        ("des (0,1,2)\n(0,a,0 -1/2 1)", [":2:", "not a probability"]),
        ("des (0,1,2)\n(0,\"a\",1) (1,\"b\",0)", [":2:", "one transition"]),
        ("des (0,1,99999999999)", [":1:", "below 2^32"]),
        ("", [":1:", "des ("]),
    ] {
        assert_refused(&convert(text, ""), 2, &words);
    }
}

#[test]
fn files_are_compared_and_minimised_with_their_initial_distributions() {
    let door = |start: &str| format!("des ({start},3,5)\n(0,win,3)\n(1,lose,4)\n(2,lose,3)\n");
    let files = folder(&[
        ("a.aut", door("0 1/3 1 1/3 2")),
        ("b.aut", door("0 1/3 2")),
        ("c.aut", door("0 1/2 1")),
    ]);
    let command = |arguments: &str| ptss(files.path(), arguments.split(' '), "");
    assert_eq!(command("minimize a.aut --format summary").out, summary(3, 2, 2));
    assert_eq!(command("bisim a.aut b.aut").code, 0);
    assert!(
        command("bisim a.aut c.aut").out.starts_with("not bisimilar\nformula: <init[1]>{>= 2/3: ")
    );
    assert_eq!(command("sat a.aut 2 <lose>true").code, 0);
    assert!(
        command("convert b.aut --format drn")
            .out
            .ends_with("state 5 init\n\taction __NOLABEL__\n\t\t0 : 1/3\n\t\t2 : 2/3\n")
    );
}

#[test]
fn a_pts_file_of_version_1_opens_whole() {
    let ran = ptss(Path::new("."), ["convert", "tests/fixtures/system-1.pts"], "");
    assert_eq!(ran.out, "P -a-> {1/3: Liar, 2/3: a.a.nil}\n? Liar -a-> nil\na.a.nil -a-> a.nil\n");
    assert!(ran.code == 1 && ran.err.contains("2 of the 5 states"), "{}", ran.err);
}

#[test]
fn a_flawed_pts_file_is_named_as_such() {
    let good = std::fs::read("tests/fixtures/system-1.pts").unwrap();
    let refusal = |bytes: &[u8]| {
        formats::read("x.pts", bytes.to_vec(), None).err().map(|report| report.text())
    };
    for position in 0..good.len() {
        assert!(refusal(&good[..position]).unwrap().contains("truncated"), "{position}");
        let mut bytes = good.clone();
        bytes[position] ^= 0xfd;
        assert!(
            refusal(&bytes).unwrap().contains(if (8..12).contains(&position) {
                "newer"
            } else {
                "damaged"
            }),
            "{position}"
        );
    }
    // Lengths near 2^63 under a right checksum.
    for position in 12..good.len() - 12 {
        let mut bytes = [
            &good[..position],
            &[253, 0, 0, 0, 0, 0, 0, 0, 127],
            &good[position + 1..good.len() - 12],
        ]
        .concat();
        bytes.extend([&xxhash_rust::xxh3::xxh3_64(&bytes).to_le_bytes()[..], b"END\n"].concat());
        assert!(refusal(&bytes).unwrap().contains("damaged"), "{position}");
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_finds_no_room_leaves_the_old_files_whole() {
    let files = folder(&[("m.aut", "old"), ("m.tra", "old"), ("m.lab", "old"), ("m.sta", "old")]);
    for name in ["m.aut", "m.tra"] {
        let mut shell = std::process::Command::new("sh");
        let script =
            "trap '' XFSZ; ulimit -f 8; exec \"$0\" run specs/consensus.ptss -D N=3 -o \"$1\"";
        let ran = shell
            .args(["-c", script, env!("CARGO_BIN_EXE_ptss")])
            .arg(files.path().join(name))
            .output()
            .unwrap();
        assert!(
            ran.status.code() == Some(2)
                && String::from_utf8_lossy(&ran.stderr).contains("cannot write"),
            "{ran:?}"
        );
    }
    let left: Vec<_> = std::fs::read_dir(files.path())
        .unwrap()
        .map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap())
        .collect();
    assert_eq!(left, ["old"; 4]);
}

#[test]
fn a_label_of_cadp_may_be_empty_or_hold_quotes() {
    let file = "des (0,3,2)\n(0,\"\",1)\n(0,\"GREET !\"bob\"\",1)\n(0,\"f(\"a\", \"b\")\",1)\n";
    assert_eq!(convert(file, "").out, "0 --> 1\n0 -GREET !\"bob\"-> 1\n0 -f(\"a\", \"b\")-> 1\n");
    let copy = convert(file, "--format aut");
    assert!(copy.out == file && copy.err.contains("mCRL2 does not"), "{copy:?}");
    assert_refused(&convert("des (0,1,2)\n(0,,1)", ""), 2, &[":2:", "needs quotes"]);
}

#[test]
fn no_action_is_a_keyword_of_prism() {
    let words = ["array", "minmax", "maxmax", "Pmaxmin", "Rminmin", "rate", "F"];
    let text = format!("label {}  init {}.nil", words.join(", "), words.join("."));
    let drn = ask("run", &text, &["--format", "drn"]).out;
    for word in words {
        assert!(drn.contains(&format!("action {word}__2\n")), "{word}\n{drn}");
    }
}

#[test]
fn rewards_and_chains_have_their_layout() {
    let text = "label a, b[int]  op P  op Q  const N = 2  init P
        rule p: P -a-> {1/3: P, 2/3: Q}  rule q: Q -b[N]-> P";
    let files = crate::support::folder(&[("s.ptss", text)]);
    let mut shown = String::new();
    for (flags, names) in [
        ("--reward a,b[N] --reward b -o m.drn --dtmc", &["m.drn"][..]),
        ("--reward a -o m.tra", &["m.tra", "m.trew"]),
        ("--reward _ --reward b -o m.tra --dtmc", &["m.tra", "m.1.trew", "m.2.trew"]),
    ] {
        let ran = ptss(files.path(), ["run", "s.ptss"].into_iter().chain(flags.split(' ')), "");
        assert_eq!((ran.code, ran.err.as_str()), (0, ""));
        for name in names {
            shown += &format!(
                "== {name}\n{}",
                std::fs::read_to_string(files.path().join(name)).unwrap()
            );
        }
    }
    insta::assert_snapshot!(shown);
    let run = |flags| crate::support::run(&format!("{text} rule r: Q -a-> Q"), flags);
    assert_refused(&run("--format umb --dtmc"), 2, &["`Q`", "choice"]);
    assert_refused(&run("--format drn --reward c"), 2, &["`c`"]);
    assert_refused(&run("--format aut --reward a"), 2, &["umb, drn and prism"]);
    assert_eq!(ptss(files.path(), ["run", "s.ptss", "-o", "m.umb"], "").code, 0);
    assert_refused(&ptss(files.path(), ["convert", "m.umb"], ""), 2, &["`umb`", "only written"]);
}

#[test]
fn states_get_the_same_numbers_on_any_number_of_workers() {
    // It has wide levels, undefined transitions, deadlocks and a frontier.
    let text = "label a, b, c[int]  op P[i: int, j: int]  var i, j, k: int  init P[0, 1], P[1, 0]
        rule r: P[i, j] -c[k % 2]-> {1/3: P[(3 * i + k) % 97, j], 2/3: P[j, (i + k) % 89]} where k in 1..3, i % 7 != 6
        rule u: P[i, j] -/b-> => P[i, j] -b-> P[j, i] where i == j + 1";
    let [one, others @ ..] =
        [1, 2, 5].map(|workers| run(text, &format!("--format aut --depth 7 --workers {workers}")));
    assert!(
        one.out.lines().count() > 2000 && one.out.contains("? b") && one.out.contains("?frontier"),
        "{}",
        one.err
    );
    assert!(others.iter().all(|other| *other == one));
}
