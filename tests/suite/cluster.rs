//! `ptss run` on real processes, over loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Child;

use crate::cases::Case;
use crate::support::{Ran, assert_refused, command, finish, folder, ptss, run};

/// Adds roots enough for the search to be spread from its first level.
pub(crate) fn padded(text: &str) -> String {
    let padding: Vec<_> = (0..300).map(|k| format!("Padding[{k}]")).collect();
    format!("{text}\nop Padding[k: int]  init {}", padding.join(", "))
}

#[track_caller]
fn assert_same(text: &str, flags: &str, processes: usize) -> Ran {
    let alone = run(text, flags);
    let spread = run(text, &format!("{flags} --processes {processes} --workers 2"));
    assert!(
        alone == spread,
        "{flags} on {processes}: {} against {}\n{}",
        alone.code,
        spread.code,
        spread.err
    );
    alone
}

#[test]
fn the_models_come_out_as_from_one_process() {
    for (name, flags) in [
        ("consensus", "-D N=4"),
        ("jobs", "-D N=6 --depth 11"),
        ("herman", "-D N=9"),
        ("terms", "--universe -D SIZE=6"),
    ] {
        let text = std::fs::read_to_string(format!("specs/{name}.ptss")).unwrap();
        for (format, processes) in
            [("text", 2), ("aut", 3), ("aut --tau flip", 2), ("dot", 2), ("summary", 4)]
        {
            assert_eq!(
                assert_same(&text, &format!("{flags} --format {format}"), processes).code,
                0
            );
        }
        let traffic = run(&text, &format!("{flags} --format summary --processes 2 --traffic")).err;
        assert!(
            traffic.contains("process 1 sent") && !traffic.contains("sent 0 bytes"),
            "{name}: {traffic}"
        );
    }
}

#[test]
fn the_cases_come_out_as_from_one_process() {
    for case in Case::all("tests/cases/run") {
        let text = padded(&case.text.replace("../lib/", "tests/cases/lib/"));
        let flags = case.words("args").join(" ");
        assert_same(&text, &format!("{flags} --format summary"), 2);
        assert_same(&text, &format!("{flags} --format aut"), 2);
        let ran = assert_same(&text, &flags, 3);
        assert!(ran.code < 2 || ran.err.contains("universe"), "{:?}: {}", case.path, ran.err);
    }
}

#[test]
fn every_kind_of_value_crosses_as_structure() {
    let text = "import \"std/ccs\"  label a, wrap[label, labels, rat, bool], n[int]
        op S[l: label, H: labels, p: rat](x, mu: dist, y)  op T[i: int]  op Start  var i: int  var l: label
        var H: labels  var p: rat  var x, y: term  var mu: dist
        rule fan: Start -n[i]-> T[i] where i in -300..300
        rule build: T[i] -a-> S[wrap[~n[i % 7], {n[i % 5], n[9 - i % 5], ~wrap}, 1 / (i % 3 + 10000000000000), true], {a, n}, 0.5](T[i % 2], {1/100003: nil, 1 - 1/100003: T[i % 11]}, nil)
        rule on: S[l, H, p](x, mu, y) -l-> {p / 10000000019: mu, 1 - p / 10000000019: S[l, {}, 1/2](y, mu, x)}
        init Start";
    for format in ["jsonl", "aut", "drn", "summary"] {
        assert_eq!(assert_same(text, &format!("--format {format}"), 3).code, 0);
    }
}

#[test]
fn a_term_that_keeps_growing_is_not_sent_again() {
    let text = "label a  op P[i: int]  op s(x)  var x: term  var i: int
        rule first: P[i] -a-> s(P[i])  rule next: s(x) -a-> s(s(x))";
    let roots = Vec::from_iter((0..300).map(|i| format!("P[{i}]"))).join(", ");
    let bytes = |depth: u32| -> u32 {
        let flags = format!("--depth {depth} --format summary --processes 2 --workers 1 --traffic");
        let said = run(&format!("{text} init {roots}"), &flags).err;
        said.split("process 0 sent ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap()
    };
    assert!(bytes(400) < 5 * bytes(100));
}

#[test]
fn all_end_when_the_output_fails() {
    let text = include_str!("../../specs/consensus.ptss");
    if Path::new("/dev/full").exists() {
        let ran = run(text, "-D N=4 --processes 3 --format text -o /dev/full");
        assert_refused(&ran, 2, &["cannot write `/dev/full`"]);
    }
    let arguments = "run specs/consensus.ptss -D N=4 --processes 3".split(' ');
    let mut child = command().args(arguments).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(first.contains("-flip->") && child.wait().unwrap().success());
}

#[test]
fn a_thin_system_sends_nothing() {
    let ran = run(include_str!("../../specs/chain.ptss"), "-D N=5000 --processes 2 --traffic");
    assert_eq!(
        (ran.out.lines().count(), ran.err.matches("sent 0 bytes").count()),
        (5000, 2),
        "{}",
        ran.err
    );
}

#[test]
fn faults_warnings_and_doubt_are_those_of_one_process() {
    let fan = "import \"std/core\"  label a, b  op T[i: int]  op U  var i: int  var x: term  init U
        rule fan: U -a-> T[i] where i in 0..999\n";
    for (rule, code, said) in [
        ("rule r: T[i] -b-> T[7 % (i % 400 - 399)]", 2, "T[399]"),
        (
            "rule r: T[i] -/b-> => T[i] -b-> U where i == 5 or i == 900",
            1,
            "undefined transitions: 2",
        ),
        ("rule r: a.{1/2: U, 1/2: nil} -a-> x => T[777] -b-> x", 0, "passed over"),
    ] {
        for processes in [2, 5] {
            let ran = assert_same(&format!("{fan}{rule}"), "", processes);
            assert!(ran.code == code && ran.err.contains(said), "{rule}: {}", ran.err);
        }
    }
}

#[test]
fn limits_count_over_all_processes() {
    let text = include_str!("../../specs/scheduler.ptss");
    let limited = |states: usize| {
        run(text, &format!("-D N=11 --format summary --processes 3 --max-states {states}"))
    };
    assert_eq!(limited(33792).code, 0);
    assert_refused(&limited(33791), 3, &["more than 33791 states"]);
    let returning = "label a  op R  op Z  op A[i: int]  op B[i: int]  var i, j: int  init R
        rule r: R -a-> A[i] where i in 1..300  rule s: A[i] -a-> B[3 * i + j] where j in 0..2
        rule t: B[i] -a-> Z  rule z: Z -a-> B[i] where i in 3..902";
    for format in ["summary", "text"] {
        assert_eq!(
            assert_same(returning, &format!("--max-states 1202 --format {format}"), 3).code,
            0
        );
    }
    let runaway = padded("import \"std/core\" def E[n: int] = E[n + 1] init E[0]");
    assert_refused(
        &run(&runaway, "--processes 4 --max-premise-depth 100"),
        3,
        &["--max-premise-depth"],
    );
}

/// A folder with a hosts file for so many processes, and their addresses.
fn hosts(count: usize, text: &str) -> (tempfile::TempDir, Vec<String>) {
    // Below the range that the system hands out, so that no other test's socket takes one meanwhile.
    let ports = std::iter::repeat_with(|| {
        TcpListener::bind(("127.0.0.1", fastrand::u16(10_000..30_000))).ok()
    });
    let ports: Vec<_> = ports.flatten().take(count).collect();
    let addresses: Vec<_> =
        ports.iter().map(|port| port.local_addr().unwrap().to_string()).collect();
    let listed = format!("# The processes\r\n\r\n{}", addresses.join("  # one\r\n"));
    (folder(&[("hosts", listed.as_str()), ("a.ptss", text), ("out.txt", "old")]), addresses)
}

fn start(folder: &Path, process: usize, flags: &str) -> Child {
    let arguments = format!("run a.ptss --hosts hosts --process {process} -o out.txt {flags}");
    command().current_dir(folder).args(arguments.split_whitespace()).spawn().unwrap()
}

#[track_caller]
fn assert_untouched(folder: &Path) {
    assert_eq!(std::fs::read_to_string(folder.join("out.txt")).unwrap(), "old");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), 3);
}

fn connect(address: &str) -> TcpStream {
    let pause = |_: &_| std::thread::sleep(std::time::Duration::from_millis(10));
    (0..3000).find_map(|_| TcpStream::connect(address).inspect_err(pause).ok()).expect("it listens")
}

#[test]
fn processes_from_a_hosts_file_meet_in_any_order_and_ignore_strangers() {
    let text = include_str!("../../specs/jobs.ptss");
    let (folder, addresses) = hosts(3, text);
    let [last, first] = [2, 0].map(|process| start(folder.path(), process, "-D N=6"));
    connect(&addresses[0]).write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    for child in [start(folder.path(), 1, "-D N=6 --workers 1"), first, last] {
        assert_eq!(finish(child), Ran { code: 0, out: String::new(), err: String::new() });
    }
    assert!(
        std::fs::read_to_string(folder.path().join("out.txt")).unwrap() == run(text, "-D N=6").out
    );
}

#[test]
fn all_processes_refuse_when_one_has_another_job() {
    for odd in ["-D N=5", "--depth 3", "Idle[1]"] {
        let (folder, _) = hosts(3, include_str!("../../specs/jobs.ptss"));
        for child in [(0, ""), (1, ""), (2, odd)]
            .map(|(process, flags)| start(folder.path(), process, flags))
        {
            assert_refused(&finish(child), 2, &["another specification"]);
        }
        assert_untouched(folder.path());
    }
}

#[test]
fn another_version_is_refused() {
    let (folder, addresses) = hosts(2, "op P init P");
    let first = start(folder.path(), 0, "");
    let mut socket = connect(&addresses[0]);
    writeln!(socket, r#"{{"ptss": "99.0.0", "process": 1, "processes": 2, "job": 0, "gathers": false, "new": 1}}"#).unwrap();
    assert_refused(&finish(first), 2, &["process 1 runs ptss 99.0.0"]);
}

#[test]
fn a_missing_process_is_named() {
    let (folder, addresses) = hosts(2, "op P init P");
    for process in [0, 1] {
        let missing = format!("process {} ({})", 1 - process, addresses[1 - process]);
        assert_refused(&finish(start(folder.path(), process, "--wait 0.3")), 3, &[&missing]);
    }
    assert_untouched(folder.path());
}

/// Process 0 only listens, so nothing is sent to the other address, which is kept for documentation.
#[test]
fn a_name_that_leads_to_loopback_is_given_as_the_cause() {
    let (files, addresses) = hosts(2, "op c  init c");
    let port = addresses[0].rsplit(':').next().unwrap();
    let text = format!("localhost:{port}\n192.0.2.1:{port}\n");
    std::fs::write(files.path().join("hosts"), text).unwrap();
    let ran = finish(start(files.path(), 0, "--wait 0.2"));
    assert_refused(&ran, 3, &["warning: here `localhost:", "did not come", "s; here `localhost:"]);
}

#[test]
fn the_others_end_when_one_dies() {
    let endless = padded("label a  var k: int  rule up: Padding[k] -a-> Padding[k + 300]");
    for victim in [0, 2] {
        let (folder, addresses) = hosts(3, &endless);
        let mut children = Vec::from(
            [0, 1, 2].map(|process| start(folder.path(), process, "--workers 1 --traffic")),
        );
        for child in &mut children {
            let mut said = String::new();
            BufReader::with_capacity(1, child.stderr.as_mut().unwrap())
                .read_line(&mut said)
                .unwrap();
            assert!(said.contains("has met the other 2"), "{said}");
        }
        let mut killed = children.remove(victim);
        killed.kill().and_then(|()| killed.wait()).unwrap();
        for child in children {
            assert_refused(
                &finish(child),
                3,
                &[&format!("process {victim} ({}) has died", addresses[victim])],
            );
        }
        assert_untouched(folder.path());
    }
}

#[test]
fn a_bad_hosts_file_is_refused_at_its_line() {
    for (text, words) in [
        ("a:1\nb\n", "hosts:2: `b` is not an address"),
        ("a:1\n\na:1", "hosts:3: `a:1` is there twice"),
        ("a:1", "there is no process 1"),
    ] {
        let folder = folder(&[("hosts", text), ("a.ptss", "op P init P")]);
        assert_refused(
            &ptss(folder.path(), "run a.ptss --hosts hosts --process 1".split(' '), ""),
            2,
            &[words],
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_that_only_one_process_can_read_is_refused() {
    let ran = ptss(Path::new("."), ["run", "/dev/stdin", "--processes", "2"], "op P init P");
    assert_refused(&ran, 2, &["cannot read `/dev/stdin` again"]);
}
