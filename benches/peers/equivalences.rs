//! What minimising parts costs where it gains nothing, and branching against strong minimisation.

use crate::compare::times;
use crate::support::sample::{Contestant, PTSS, Running, command, race};

const COUNTER: &str = "import \"std/ccs\"  label up, down, go
    def Count[n: int] = up.Count[n + 1] + (if n > 0 then down.Count[n - 1] else nil)
    def User[k: int] = (if k < 300000 then go.~up.User[k + 1] else nil) + (if k > 0 then ~down.User[k - 1] else nil)
    init restrict[{up, down}](Count[0] || User[0])";

const SILENT: &str = "import \"std/core\"  const N = 1  label a
    def Age[n: int] = if n < N then tau.Age[n + 1] else a.nil  init Age[0]";

/// `model` is a file with its flags, or the flags for `text`.
fn contestant<'a>(
    verb: &'a str,
    model: &'a str,
    text: &'a str,
    last: &'a [&'a str],
) -> Contestant<'a> {
    let folder = if text.is_empty() { "tests/cases/models/" } else { "- " };
    Box::new(move || {
        Running::start(command(PTSS, &format!("{verb} {folder}{model}")).args(last), text)
            .finish()
            .0
    })
}

pub(crate) fn parts() {
    println!("| model | `--whole` | with parts | ratio |\n|---|---|---|---|");
    for (name, model, text, question) in [
        ("`consensus -D N=6`", "consensus.ptss -D N=6", "", "Pmin=? [F <done[N]>true]"),
        ("`scheduler -D N=14`", "scheduler.ptss -D N=14", "", "Pmin=? [F do finish[0]]"),
        ("`herman -D N=13`", "herman.ptss -D N=13", "", "Pmin=? [F <tokens[1]>true]"),
        (
            "`zeroconf -D RESET=false -D K=4`",
            "zeroconf.ptss -D RESET=false -D K=4 --precision 1e-6",
            "",
            "Pmax=? [F <use[1]>true]",
        ),
        ("a counter under a restriction", "", COUNTER, "Pmin=? [F deadlock]"),
    ] {
        let [whole, parts] = race(
            7,
            [
                &contestant("ask", model, text, &[question, "--whole"]),
                &contestant("ask", model, text, &[question]),
            ],
        );
        println!(
            "| {name} | {} | {} | {} |",
            whole.cell(),
            parts.cell(),
            times(parts.seconds / whole.seconds)
        );
    }
    let [large] =
        race(3, [&contestant("ask", "consensus.ptss -D N=10", "", &["Pmin=? [F <done[N]>true]"])]);
    println!("| `consensus -D N=10` | | {} | |", large.cell());
}

pub(crate) fn branching() {
    println!("| system | strong | branching | ratio |\n|---|---|---|---|");
    for (name, model, text) in [
        ("`swp -D W=3`, hidden", "swp.ptss Hidden -D W=3", ""),
        ("`scheduler -D N=11`, `finish` hidden", "scheduler.ptss -D N=11 --hide finish", ""),
        (
            "`scheduler -D N=14`, with 12.7× its transitions",
            "scheduler.ptss -D N=14 --hide finish",
            "",
        ),
        ("100,000 silent steps in a row", "-D N=100000", SILENT),
        ("1,000,000", "-D N=1000000", SILENT),
    ] {
        let flags =
            ["strong", "branching"].map(|kind| ["--format", "summary", "--equivalence", kind]);
        let [strong, branching] = race(
            3,
            flags.each_ref().map(|flags| contestant("minimize", model, text, flags)).each_ref(),
        );
        println!(
            "| {name} | {} | {} | {} |",
            strong.cell(),
            branching.cell(),
            times(branching.seconds / strong.seconds)
        );
    }
}
