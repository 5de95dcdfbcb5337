//! `ptss watch` and `ptss repl`.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use crate::support::{Dialogue, Ran, assert_refused, folder, ptss};

/// The `+` and `-` lines of the next save, and its counts without the time.
fn changes(watch: &mut Dialogue) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        let line = watch.line();
        match line.split_once(" in ").filter(|_| !line.starts_with(['+', '-'])) {
            Some((counts, _)) => return [lines, vec![counts.to_owned()]].concat(),
            None => lines.push(line),
        }
    }
}

#[test]
fn watch_follows_the_file_its_imports_and_its_tables() {
    let main =
        "import \"lib.ptss\"\nrule r: P[m] -a-> P[n] where link(m, n)\nvar m, n: int\ninit P[0]\n";
    let library = "label a, b  op P[n: int]  rel link(int, int) from \"t.csv\"\n";
    let files = folder(&[("s.ptss", main), ("lib.ptss", library), ("t.csv", "0,1\n")]);
    let save = |name: &str, text: &str| {
        std::fs::write(files.path().join("swap"), text).unwrap();
        std::fs::rename(files.path().join("swap"), files.path().join(name)).unwrap();
    };
    let mut watch = Dialogue::start(files.path(), "watch s.ptss");
    let mut errors = BufReader::new(watch.child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut next_error =
        || errors.by_ref().take_while(|line| !line.contains("last good state")).collect::<String>();
    assert_eq!(changes(&mut watch), ["+ P[0] -a-> P[1]", "1 added, 0 removed"]);

    std::fs::write(files.path().join("t.csv"), "0,2\n2,0\n").unwrap();
    assert_eq!(
        changes(&mut watch),
        ["- P[0] -a-> P[1]", "+ P[0] -a-> P[2]", "+ P[2] -a-> P[0]", "2 added, 1 removed"]
    );
    save("lib.ptss", &format!("{library} rule s: P[2] -b-> P[2]"));
    assert_eq!(changes(&mut watch), ["+ P[2] -b-> P[2]", "1 added, 0 removed"]);

    // The rule has not changed, but its error is shown where it stands now.
    save("s.ptss", &format!("\n\n{}", main.replace("m, n: int", "m: int")));
    assert!(next_error().contains("s.ptss:4:21"));
    save("s.ptss", &format!("{main} import \"later.ptss\""));
    assert!(next_error().contains("later.ptss"));
    save("later.ptss", "import \"lib.ptss\" rule t: P[0] -b-> P[0]");
    assert_eq!(changes(&mut watch), ["+ P[0] -b-> P[0]", "1 added, 0 removed"]);
    save("s.ptss", main);
    assert_eq!(changes(&mut watch), ["- P[0] -b-> P[0]", "0 added, 1 removed"]);
}

#[test]
fn watch_sees_a_rewrite_that_keeps_the_size_and_the_time() {
    let main = "label a  op P[n: int]  var n: int  rel link(int) from \"t.csv\"
        rule r: P[0] -a-> P[n] where link(n)  init P[0]";
    let files = folder(&[("s.ptss", main), ("t.csv", "1\n")]);
    let mut watch = Dialogue::start(files.path(), "watch s.ptss");
    assert_eq!(changes(&mut watch)[0], "+ P[0] -a-> P[1]");
    for digit in 2..5 {
        let table = std::fs::File::options().write(true).open(files.path().join("t.csv")).unwrap();
        let time = table.metadata().unwrap().modified().unwrap();
        write!(&table, "{digit}").and_then(|()| table.set_modified(time)).unwrap();
        let added = format!("+ P[0] -a-> P[{digit}]");
        while !changes(&mut watch).contains(&added) {}
    }
}

#[test]
fn a_newer_save_interrupts_an_evaluation_that_would_not_end() {
    let endless = "fun f(n: int): int = if n > pow(2, 60) then 0 else f(2 * n) + f(2 * n + 1)  const C = f(1)";
    let main = "import \"lib.ptss\"  label a  op P[n: int]  rule r: P[0] -a-> P[C]  init P[0]";
    let files = folder(&[("s.ptss", main), ("lib.ptss", endless)]);
    let mut watch = Dialogue::start(files.path(), "watch s.ptss");
    for number in 1..3 {
        std::thread::sleep(std::time::Duration::from_millis(300));
        std::fs::write(files.path().join("lib.ptss"), format!("const C = {number}")).unwrap();
        let added = format!("+ P[0] -a-> P[{number}]");
        while !changes(&mut watch).contains(&added) {}
        std::fs::write(files.path().join("lib.ptss"), endless).unwrap();
    }
}

#[test]
fn watch_needs_a_file() {
    assert_refused(&ptss(Path::new("."), ["watch", "missing.ptss"], ""), 2, &["missing.ptss"]);
}

/// The REPL's answers, without their times.
fn repl(arguments: &str, input: &str) -> Ran {
    let ran = ptss(Path::new("."), ["repl"].into_iter().chain(arguments.split_whitespace()), input);
    let timeless = |line: &str| {
        line.split_once(" removed in ").map_or(line.to_owned(), |(counts, rest)| {
            format!("{counts} removed:{}", rest.split_once(':').unwrap().1)
        })
    };
    Ran { out: ran.out.lines().map(|line| timeless(line) + "\n").collect(), ..ran }
}

#[test]
fn the_repl_edits_undoes_and_steps() {
    let input = r#"import "std/core" label a, b
        def P = \
          a.{1/3: P, 2/3: b.nil}
        // a comment
        init P
        def P = b.P
        :undo
        def P = c.P
        P + nil
        :walk
        2
        1
        :back
        7
        :remove init P
        :undo
        :frobnicate
        :quit
        P"#;
    let ran = repl("", input);
    assert_eq!((ran.code, ran.err.matches("error").count()), (0, 3), "{}", ran.err);
    insta::assert_snapshot!(ran.out);
}

#[test]
fn a_random_walk_follows_its_seed_and_the_probabilities() {
    let walk =
        |arguments: &str, input: &str| repl(&format!("specs/chain.ptss {arguments}"), input).out;
    let first = walk("--seed 5", ":random 2000");
    assert_eq!(first, walk("", ":seed 5\n:random 2000"));
    assert_ne!(first, walk("--seed 6", ":random 2000"));
    let restarts = first.matches("-tick-> 1/10: Age[0]").count();
    assert!((150..250).contains(&restarts), "{restarts}");
}

#[test]
fn a_step_that_fails_leaves_the_walk_where_it_was() {
    let input =
        "import \"std/core\" label a def F[i: int] = a.F[floor(1/i)]\n:walk a.F[0]\n1\n:back\n";
    let ran = ptss(std::path::Path::new("."), ["repl"], input);
    assert!(
        ran.err.contains("division by zero") && ran.err.contains("no step to take back"),
        "{}",
        ran.err
    );
}
