//! Rules that run from tables of labels, against the interpreter.

use ptss_frontend::{Settings, Specification, Text};

use crate::cluster::padded;
use crate::follower::{Follower, VIEWS};
use crate::support::{assert_refused, evaluate, options, run, seeds};

const PRELUDE: &str = "
    label tau, a, b, c[int]
    op nil  op act[l: label](mu: dist) prefix  op plus(x, y) infix \"+\" left 10  op odd
    op f[k: int](x, y)  op g[H: labels](x)
    var x, y: term  var mu, nu: dist  var l, m, n: label  var H: labels  var i, j, k: int
    rule act: l.mu -l-> mu
    rule left: x -l-> mu => x + y -l-> mu
    rule right: y -l-> nu => x + y -l-> nu
    rule odd: odd -/b-> => odd -b-> nil
    def Loop = Loop + a.nil
    rel talks(label, label, label)  fact talks(a, ~a, b)  fact talks(c[i], c[j], c[i + j]) where i in 1..3, j in 1..2
";

/// Most are de Simone rules. The others miss by a little.
const RULES: [&str; 32] = [
    "x -l-> mu => f[k](x, y) -l-> f[k](mu, y)",
    "y -l-> nu => f[k](x, y) -l-> f[k](x, nu)",
    "x -l-> mu => f[k](x, y) -tau-> f[k](mu, y) where l != b",
    "y -l-> nu => f[k](x, y) -~l-> nu where k == 1",
    "x -c[i]-> mu => f[k](x, y) -c[i + k]-> f[k](mu, y)",
    "x -c[i]-> mu => f[k](x, y) -c[j]-> mu where j in 1..i",
    "x -a-> _ => f[k](x, y) -b-> y",
    "x -l-> mu, y -~l-> nu => f[k](x, y) -tau-> f[k](mu, nu)",
    "x -l-> mu, y -l-> nu => f[k](x, y) -l-> f[k](mu, nu)",
    "x -l-> mu, y -m-> nu => f[k](x, y) -m-> f[k](mu, nu) where l != m",
    "x -c[i]-> mu, y -c[j]-> nu => f[k](x, y) -c[i * j]-> f[k](mu, nu)",
    "x -c[i]-> mu, y -c[k]-> nu => f[k](x, y) -c[j]-> f[k](mu, nu) where j in 0..i",
    "y -l-> nu, x -l-> mu => f[k](x, y) -b-> f[k](mu, nu)",
    "x -l-> mu, y -l-> nu => f[k](x, y) -l-> f[k](nu, mu)",
    "x -l-> mu, y -l-> nu => f[k](x, y) -l-> f[3 - k](mu, nu)",
    "x -l-> mu, y -l-> mu => f[k](x, y) -l-> f[k](mu, mu)",
    "x -l-> mu => f[k](x, x) -l-> f[k](mu, x)",
    "x -l-> mu => f[1](x, y) -b-> f[1](mu, y)",
    "x -l-> mu => f[k](x, y) -l-> f[k](y, mu)",
    "x -l-> mu, y -/l-> => f[k](x, y) -l-> f[k](mu, y)",
    "x -l-> mu => g[H](x) -l-> g[H](mu) where l not in H",
    "x -l-> mu => g[H](x) -tau-> g[H](mu) where ~l in H",
    "x -l-> mu => g[H](x) -l-> mu where l in H",
    "x -c[i]-> mu => g[H](x) -c[6 % (i - 2)]-> g[H](mu)",
    "x -l-> mu, y -m-> nu => f[k](x, y) -n-> f[k](mu, nu) where talks(l, m, n)",
    "x -l-> mu => g[H](x) -l-> g[H](mu) where not talks(l, _, _)",
    // These ask for one label, of terms whose other labels may be faulty.
    "x -a-> mu, x -/b-> => g[H](x) -a-> g[H](mu)",
    "x -/c[_]->, y -b-> nu => f[k](x, y) -b-> nu",
    "x -c[3]-> mu, prob(mu, {nil}) > 0 => g[H](x) -a-> mu",
    // These read a state's only argument through other queries too.
    "x -a-> mu, f[1](x, nil) -l-> nu => g[H](x) -l-> g[H](nu)",
    "x -l-> mu, g[H](x) -/c[_]-> => g[H](x) -b-> g[H](mu)",
    "x -c[i]-> mu, x -l-> _, x + x -l-> nu => g[H](x) -c[i]-> f[2](mu, nu)",
];

fn roots(rng: &mut fastrand::Rng) -> String {
    let leaves = [
        "nil",
        "odd",
        "Loop",
        "a.~a.nil",
        "~a.nil + b.nil",
        "c[1].{1/3: nil, 2/3: c[2].nil}",
        "c[3].a.nil + c[1].nil",
        "a.{1/2: odd, 1/2: nil} + c[1].{1/4: odd, 3/4: Loop}",
    ];
    let mut terms = Vec::from(leaves.map(str::to_owned));
    for _ in 0..25 {
        let [x, y] = [(); 2].map(|()| &terms[rng.usize(..terms.len().min(17))]);
        let term = if rng.u8(..4) == 0 {
            format!("g[{{a, c}}]({x})")
        } else {
            format!("f[{}]({x}, {y})", rng.u8(1..3))
        };
        terms.push(term);
    }
    terms.join(", ")
}

#[test]
fn any_mix_of_rules_gives_what_the_general_path_gives() {
    let mut outcomes = [0, 0];
    for seed in seeds(60) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let chosen = rng.choose_multiple(RULES.iter().enumerate(), 2 + seed as usize % 7);
        let rules: String =
            chosen.iter().map(|(at, rule)| format!("rule r{at}: {rule}\n")).collect();
        let text = format!("{PRELUDE}{rules}init {}", roots(&mut rng));
        let [fused, general] = [false, true].map(|general| {
            evaluate(&text, ptss_dataflow::Options { depth: Some(3), ..options(2, general) })
        });
        if seed % 2 == 0 {
            let [alone, spread] = ["", "--processes 2"]
                .map(|flags| run(&padded(&text), &format!("--depth 3 --format summary {flags}")));
            assert_eq!(alone, spread, "seed {seed}:\n{rules}");
        }
        outcomes[usize::from(fused.is_ok())] += 1;
        assert!(fused == general, "seed {seed}:\n{rules}\n{:?}", fused.err());
    }
    assert!(outcomes[0] > 0 && outcomes[1] > outcomes[0], "faults and results: {outcomes:?}");
}

#[test]
fn rules_that_come_and_go_give_what_a_fresh_session_gives() {
    // Those that the dispatch table runs, so that most edits compare labels alone. Each has a twin.
    let pool = [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 20, 21, 22, 23];
    let mut changes = 0;
    for seed in seeds(8) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let view = VIEWS[seed as usize % 4];
        let options = ptss_dataflow::Options { depth: Some(2), ..options(2, false) };
        let base = format!("{PRELUDE} init {}\n", roots(&mut rng));
        // Two of them read a relation, so one more position stands for its rows.
        let name = |(at, twin): (usize, u8)| match RULES.get(at) {
            Some(_) => format!("rule r{at}_{twin}"),
            None => ["fact talks(b, a, tau)", "fact talks(~a, b, a)"][usize::from(twin)].to_owned(),
        };
        let statement = |(at, twin): (usize, u8)| {
            name((at, twin))
                + &RULES.get(at).map_or(String::new(), |rule| format!(": {rule}"))
                + "\n"
        };
        let mut follower = Follower::new(&base, options, view);
        let mut present = std::collections::BTreeSet::new();
        let mut pool = rng.choose_multiple(pool, 6);
        pool.extend([24 + seed as usize % 2, RULES.len()]);
        for step in 0..25 {
            let toggled = [(); 2].map(|()| (*rng.choice(&pool).unwrap(), rng.u8(..2)));
            let next = &present ^ &toggled[..1 + step % 2].iter().copied().collect();
            let add = Vec::from_iter(next.difference(&present).copied().map(statement));
            let gone = present.difference(&next).copied().map(name);
            let text = base.clone() + &next.iter().copied().map(statement).collect::<String>();
            let before = follower.rows.clone();
            let is_taken = follower.attempt(&add, &Vec::from_iter(gone)).is_ok();
            assert_eq!(is_taken, evaluate(&text, options).is_ok(), "seed {seed}:\n{text}");
            if is_taken {
                assert!(
                    follower.rows == Follower::new(&text, options, view).rows,
                    "seed {seed}:\n{text}"
                );
                changes += usize::from(follower.rows != before);
                present = next;
            }
        }
    }
    assert!(changes > 60, "the edits have gone dull: {changes}");
}

#[test]
fn a_rule_that_adds_nothing_for_any_label_has_no_term_evaluated() {
    let text = include_str!("../cases/lib/calculus.ptss").to_owned()
        + "label flip, up  def Coin = flip.{1/2: up.Coin, 1/2: Coin}
           init Coin || Coin || Coin";
    for view in [None, VIEWS[2], VIEWS[3]] {
        let mut follower = Follower::new(&text, options(2, false), view);
        for edit in ["rule again: x -flip-> mu => x || y -flip-> mu || y", "-rule again"] {
            follower.edit(edit);
            assert_eq!(follower.evaluated, 0, "{view:?}: {edit}");
        }
    }
}

#[test]
fn an_argument_that_no_rule_reaches_is_not_asked() {
    let text = "import \"std/core\"  label a, b  op f(x, y)  var x, y: term  var mu, nu: dist
        rule f: x -a-> mu, y -a-> nu => f(x, y) -a-> f(mu, nu)
        def Endless[n: int] = Endless[n + 1]  init f(b.nil, Endless[0])";
    let ran = run(text, "--format summary");
    assert_eq!((ran.code, ran.out.lines().next()), (0, Some("states: 1")), "{}", ran.err);
}

#[test]
fn a_product_that_is_too_wide_names_its_rule() {
    let text = "import \"std/ccs\"  label a  op P[i: int]  def W = a.{1/4: P[i] for i in 1..4}
        def V = ~a.{1/4: P[i] for i in 1..4}  init W || V";
    assert_refused(&run(text, "--max-branching 10"), 3, &["par_talk", "--max-branching"]);
}

#[test]
fn a_large_universe_does_not_depend_on_the_threads_that_build_it() {
    let text = "import \"std/core\"  label a  let both(x) = x + x  universe size 12: nil, a._, _ + _, both(_)";
    let [one, three] =
        ["1", "3"].map(|workers| run(text, &format!("--universe --depth 1 --workers {workers}")));
    assert!(one.out.lines().count() > 50_000 && one == three, "{}", one.err);
}

#[test]
fn a_fault_before_the_first_premise_counts_though_the_argument_cannot_move() {
    for rule in
        ["x -a-> mu => g[n](x) -a-> mu where 1/n > 0", "x -s[1 % n]-> mu => g[n](x) -a-> g[n](mu)"]
    {
        let text = format!(
            "label a, s[int]  op nil  op g[n: int](x)  var x: term  var mu: dist  var n: int  rule r: {rule}  init nil, g[0](nil)"
        );
        assert_refused(&run(&text, "--workers 1"), 2, &["division by zero"]);
    }
}

#[test]
fn a_premise_on_one_label_does_not_pay_for_a_large_join_on_others() {
    let text = "label a, b, s[int]  op L[k: int]  op f(x, y)  op T[i: int]  op K[k: int, i: int]
        var l: label  var x, y: term  var mu, nu: dist  var i, j, k: int
        rule l: L[k] -s[i]-> K[k, i] where i in 1..200
        rule j: x -s[i]-> mu, y -s[j]-> nu => f(x, y) -s[i]-> f(mu, nu)
        rule t: L[i] -l-> _, f(L[i], L[i]) -/b-> => T[i] -a-> T[i + 1] where i < 20
        init T[0]";
    let (specification, inputs) =
        Specification::load(&Text::Given(text.to_owned()), Settings::new(&[])).unwrap();
    assert_eq!(
        ptss_session::evaluate(&specification, inputs, options(1, false)).unwrap().summary().states,
        21
    );
    // The joins would be 840,000 terms of 32 bytes.
    assert!(specification.runtime().size() < 4 << 20);
}

#[test]
fn models_of_other_shapes_give_what_the_general_path_gives() {
    for (path, constants) in [
        ("benches/peers/models/cluster", ""),
        ("benches/peers/models/colouring", "-D N=5"),
        ("benches/peers/models/commit", ""),
        ("benches/peers/models/csma", ""),
        ("benches/peers/models/dijkstra", ""),
        ("benches/peers/models/dining", ""),
        ("benches/peers/models/farm", ""),
        ("benches/peers/models/firewire", ""),
        ("benches/peers/models/gossip", ""),
        ("benches/peers/models/polling", ""),
        ("benches/peers/models/rabin", ""),
        ("benches/peers/models/robot", ""),
        ("benches/peers/models/kanban", "-D T=1"),
        ("benches/peers/models/lock", "-D N=3"),
        ("benches/peers/models/nand", "-D N=4"),
        ("benches/peers/models/priority", "-D N=3 -D C=2"),
        ("benches/peers/models/swp_csp", "-D W=1"),
        ("benches/peers/models/untuned/airport", ""),
        ("benches/peers/models/untuned/auction", ""),
        ("benches/peers/models/untuned/barbers", ""),
        ("benches/peers/models/untuned/epidemic", ""),
        ("benches/peers/models/untuned/forkjoin", ""),
        ("benches/peers/models/untuned/sensors", ""),
        ("benches/peers/models/untuned/shutbox", ""),
        ("benches/peers/models/untuned/tennis", ""),
        ("tests/cases/models/leader", "-D N=4 -D K=3"),
        ("tests/cases/models/swp", "-D W=1"),
    ] {
        let text = std::fs::read_to_string(format!("{path}.ptss")).unwrap();
        let [fused, general] =
            ["", "--general"].map(|flag| run(&text, &format!("{constants} {flag}")));
        assert!(fused.code == 0 && fused.out.lines().count() > 20, "{path}: {}", fused.err);
        assert!(fused == general, "{path}");
    }
}

#[test]
fn a_label_that_nobody_asks_for_gives_no_fault_and_no_warning() {
    let text =
        "import \"std/ccs\"  label a, b, c  op P[n: int]  op test(x)  var x, y: term  var n: int
        rule good: P[n] -a-> nil
        rule bad: P[n] -b-> P[1 % n]
        rule warns: a.{1/2: nil, 1/2: P[n]} -a-> y => P[n] -c-> y
        rule test: x -a-> _ => test(x) -a-> nil
        init test(P[0] + nil), test(P[1] + nil)";
    let ran = run(text, "");
    assert_eq!((ran.code, ran.out.lines().count(), &*ran.err), (0, 2, ""));
}

#[test]
fn a_remembered_call_counts_as_deep_as_it_was() {
    let text = "import \"std/core\"  label a[int]  op P[n: int]  var n: int
        fun down(n: int): int = if n == 0 then 0 else 1 + down(n - 1)
        rule r: P[n] -a[down(n)]-> P[n + 1] where n < 60  init P[0]";
    assert_eq!(run(text, "--max-call-depth 70").code, 0);
    assert_refused(&run(text, "--max-call-depth 50"), 3, &["--max-call-depth"]);
}

#[test]
fn rules_that_read_a_relation_follow_the_edits_of_its_rows() {
    let rules = format!("rule join: {}  rule relay: {}", RULES[24], RULES[25]);
    let base =
        format!("{PRELUDE}{rules}  init f[1](a.nil + b.nil, b.nil), g[{{}}](b.nil + tau.nil)\n");
    for view in VIEWS {
        let mut follower = Follower::new(&base, options(2, false), view);
        let before = follower.rows.clone();
        for fact in ["fact talks(a, b, tau)", "fact talks(b, a, a)"] {
            follower.edit(fact);
            let fresh = Follower::new(&(base.clone() + fact), options(2, true), view);
            assert!(
                follower.rows == fresh.rows && (view.is_some() || fresh.rows != before),
                "{fact}"
            );
            follower.edit(&format!("-{fact}"));
            assert!(follower.rows == before, "{fact}");
        }
    }
}

#[test]
fn the_argument_of_an_earlier_state_adds_nothing_to_the_depth_of_premises() {
    for guard in ["", "rule idle: x -/a-> => f(x) -a-> f(x)"] {
        let text = format!(
            "label a  op P[n: int]  op f(x)  var x: term  var n: int  var mu: dist  var l: label
            rule first: P[0] -a-> P[1]
            rule later: P[n - 1] -l-> _ => P[n] -l-> P[n + 1] where n > 0, n < 5
            rule f: x -l-> mu => f(x) -l-> f(mu)  {guard}  init f(P[0])"
        );
        let ran = run(&text, "--format summary --max-premise-depth 1");
        assert!(ran.out.starts_with("states: 6\n"), "{}", ran.err);
    }
}
