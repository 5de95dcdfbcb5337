//! The files under `tests/cases` and `specs`, run as their leading comments say.

use std::path::{Path, PathBuf};

use crate::support::{Ran, WAYS, assert_refused, lines, ptss, summary};

pub(crate) struct Case {
    pub(crate) path: PathBuf,
    pub(crate) text: String,
}

impl Case {
    pub(crate) fn all(folder: &str) -> Vec<Self> {
        let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let cases: Vec<_> = (paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "ptss")))
        .map(|path| Self { text: std::fs::read_to_string(&path).unwrap(), path })
        .collect();
        assert!(!cases.is_empty(), "{folder} is empty");
        cases
    }

    pub(crate) fn words(&self, key: &str) -> Vec<&str> {
        let line = self.text.lines().find_map(|line| line.strip_prefix(&format!("// {key}:")));
        line.unwrap_or("").split_whitespace().collect()
    }

    fn exit(&self) -> i32 {
        self.words("exit").first().map_or(0, |code| code.parse().unwrap())
    }

    fn run(&self, way: &str) -> Ran {
        let arguments = ["run", self.path.to_str().unwrap()].into_iter().chain(self.words("args"));
        ptss(Path::new("."), arguments.chain(way.split_whitespace()), "")
    }
}

#[test]
fn every_way_of_running_gives_the_same_right_text() {
    for case in
        ["run", "data"].iter().flat_map(|folder| Case::all(&format!("tests/cases/{folder}")))
    {
        let expected = std::fs::read_to_string(case.path.with_extension("out")).unwrap();
        let first = case.run(WAYS[0]);
        assert_eq!(
            (lines(&first.out), first.code),
            (lines(&expected), case.exit()),
            "{:?}\n{}",
            case.path,
            first.err
        );
        assert_eq!(first.out.lines().count(), expected.lines().count(), "{:?}", case.path);
        for way in &WAYS[1..] {
            assert_eq!(case.run(way), first, "{:?} {way}", case.path);
        }
    }
}

#[test]
fn bad_specifications_are_refused_with_their_cause() {
    for case in Case::all("tests/cases/refuse") {
        assert_refused(&case.run(""), case.exit(), &case.words("mentions"));
        let quickly = "--general --max-branching 5000 --max-premise-depth 5000";
        assert_refused(&case.run(quickly), case.exit(), &case.words("mentions"));
    }
}

#[test]
fn the_rules_of_the_format_cases_are_accepted() {
    for case in Case::all("tests/cases/format") {
        let ran = case.run("nil");
        if case.path.ends_with("cyclic_premises.ptss") {
            assert_refused(&ran, 2, &["universe"]);
        } else {
            assert_eq!(ran.code, 0, "{:?}\n{}", case.path, ran.err);
        }
    }
}

/// Model, arguments, and its states, transitions and branches. `tests/cases/README.md` has the sources.
const FIGURES: [(&str, &str, [usize; 3]); 11] = [
    ("consensus", "", [272, 400, 492]),
    ("swp", "", [14064, 57024, 57024]),
    ("consensus", "-D K=4", [528, 784, 972]),
    ("consensus", "-D N=4", [22656, 60544, 75232]),
    ("herman", "", [32, 32, 244]),
    ("herman", "-D N=9", [512, 512, 19684]),
    ("herman", "-D N=13", [8192, 8192, 1_594_324]),
    ("scheduler", "-D N=8", [3072, 13824, 13824]),
    ("jobs", "-D N=6", [4096, 22962, 29106]),
    ("terms", "--universe --depth 1 -D SIZE=7", [24061, 22578, 22792]),
    ("chain", "-D N=100000", [100_001, 100_000, 200_000]),
];

fn model(folder: &str, name: &str, flags: &str) -> Ran {
    ptss(
        Path::new(folder),
        ["run", &format!("{name}.ptss")].into_iter().chain(flags.split_whitespace()),
        "",
    )
}

#[test]
fn the_models_have_their_known_sizes() {
    for (name, arguments, [states, transitions, branches]) in FIGURES {
        let general = (states < 5000).then_some(("tests/cases/models", "--general"));
        // The packed protocol keeps acknowledged data in its buffers, so it has more states.
        let twin = if name == "swp" { "tests/cases/models" } else { "specs" };
        for (folder, way) in [("tests/cases/models", "--workers 1"), (twin, "--workers 2")]
            .into_iter()
            .chain(general)
        {
            let ran = model(folder, name, &format!("{arguments} {way} --format summary"));
            assert_eq!(
                (ran.out, ran.code),
                (summary(states, transitions, branches), 0),
                "{folder}/{name} {arguments} {way}"
            );
        }
    }
}

#[test]
fn large_outputs_do_not_depend_on_the_workers() {
    for (name, arguments) in [
        ("consensus", "-D N=3"),
        ("jobs", "-D N=6 --depth 9 --format jsonl"),
        ("terms", "--universe -D SIZE=6"),
    ] {
        let alone = model("specs", name, &format!("{arguments} --workers 1"));
        assert!(alone.out.lines().count() > 3000, "{name}");
        for workers in [2, 5] {
            assert!(
                alone == model("specs", name, &format!("{arguments} --workers {workers}")),
                "{name} on {workers}"
            );
        }
    }
}

#[test]
fn the_examples_of_the_paper_give_what_their_comments_say() {
    for case in Case::all("specs/paper") {
        let promised: String = case
            .text
            .lines()
            .filter_map(|line| Some(format!("{}\n", line.strip_prefix("//   ")?)))
            .collect();
        let ran = case.run("");
        assert_eq!(
            (lines(&ran.out), ran.code),
            (lines(&promised), promised.contains("? ").into()),
            "{:?}\n{}",
            case.path,
            ran.err
        );
    }
}
