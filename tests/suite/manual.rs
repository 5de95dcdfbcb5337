//! The commands in the README, the manual, the case studies and `--help` run, and say what is shown.
//!
//! A `ptss NAME` block adds its text to the file NAME. In a `console` block, a line after `$ ` is a
//! command, `> ` continues it, and the rest is its output, in which `…` stands for anything.
#![cfg(unix)]

use std::io::Write;
use std::path::Path;

use crate::support::ptss;

/// A folder that has `specs`, as the repository does.
fn workplace() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(
        Path::new("specs").canonicalize().unwrap(),
        folder.path().join("specs"),
    )
    .unwrap();
    folder
}

/// The exit code, and all the output.
fn shell(folder: &Path, line: &str) -> (Option<i32>, String) {
    let line = line.replace("cargo run --release --", "ptss");
    let ran = crate::support::shell(folder, &format!("exec 2>&1; {line}"));
    (Some(ran.code), ran.out)
}

fn fits(shown: &str, mut output: &str) -> bool {
    let parts: Vec<_> = shown.split('…').collect();
    let [first, middle @ .., last] = &parts[..] else { return shown == output };
    output.strip_prefix(first).is_some_and(|rest| {
        output = rest;
        middle.iter().all(|part| output.split_once(part).map(|(_, rest)| output = rest).is_some())
    }) && output.ends_with(last)
}

/// Gives the number of commands that it ran.
fn follow(page: &str) -> usize {
    follow_text(page, &std::fs::read_to_string(page).unwrap())
}

fn follow_text(page: &str, text: &str) -> usize {
    let folder = workplace();
    let mut count = 0;
    for (info, block) in
        text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
    {
        if let Some(name) = info.strip_prefix("ptss ") {
            let file =
                std::fs::File::options().create(true).append(true).open(folder.path().join(name));
            file.unwrap().write_all(block.as_bytes()).unwrap();
        }
        for step in format!("\n{block}").split("\n$ ").skip(1).filter(|_| info == "console") {
            let step = step.replace("\n> ", "\r");
            let (line, shown) = step.split_once('\n').unwrap_or((&step, ""));
            let (_, output) = shell(folder.path(), &line.replace('\r', "\n"));
            assert!(fits(shown.trim_end(), output.trim_end()), "{page}: {line}\n{output}");
            count += 1;
        }
    }
    count
}

#[test]
fn the_readme_and_the_tutorial_are_true() {
    assert!(follow("README.md") >= 2);
    assert!(follow("docs/tutorial.md") >= 8);
    assert!(follow("docs/questions.md") >= 4);
    assert!(follow("docs/systems.md") >= 3);
    assert!(follow("docs/data.md") >= 6);
}

#[test]
fn the_claims_in_the_headers_of_the_case_studies_are_true() {
    let mut count = 0;
    for entry in std::fs::read_dir("specs").unwrap() {
        let path = entry.unwrap().path();
        let text = if path.is_file() { std::fs::read_to_string(&path).unwrap() } else { continue };
        let header = text.lines().take_while(|line| line.starts_with("//"));
        let block = Vec::from_iter(header.filter_map(|line| line.strip_prefix("//   "))).join("\n");
        count += follow_text(&path.display().to_string(), &format!("```console\n{block}\n```"));
    }
    assert!(count >= 16, "{count}");
}

#[test]
fn each_command_has_an_example_that_works() {
    let folder = workplace();
    let help =
        |command: &str| ptss(folder.path(), command.split_whitespace().chain(["--help"]), "").out;
    let main = help("");
    let listed = main.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap().lines();
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() >= 24, "{commands:?}");
    for command in [""].into_iter().chain(commands) {
        let text = help(command);
        let example = text
            .split_once("\nExample")
            .unwrap()
            .1
            .split_once('\n')
            .unwrap()
            .1
            .split("\n\n")
            .next()
            .unwrap();
        assert!(example.contains(&format!("ptss {command}")), "{command}: {example}");
        if command != "watch" && command != "lsp" {
            let (code, output) = shell(folder.path(), example);
            assert!(matches!(code, Some(0 | 1)), "{example}\n{output}");
        }
    }
}
