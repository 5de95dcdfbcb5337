//! Rules whose targets are drafted, whose calls are inlined, or which are chosen by their indices.

use std::fmt::Write;

use crate::support::{WAYS, assert_refused, gives, run, summary};

const PRELUDE: &str = "label a, b, c[int]  op S  op P[i: int]  op Q[i: int, j: int]  op w(x, y, z)
    var i, j: int  var x, y, z: term  var mu, nu: dist\n";

#[test]
fn equal_terms_of_a_target_merge_however_they_were_built() {
    gives(
        &format!(
            "{PRELUDE} init Q[1, -1]
            rule flat: Q[1, j] -a-> {{1/4: Q[2, j], 1/4: Q[1 - j, j], 1/2: P[j]}}
            rule nested: Q[1, j] -b-> {{1/2: {{1/2: Q[2, j], 1/2: S}}, 1/2: if j < 0 then S else P[j]}}
            rule one: Q[1, j] -c[0]-> {{1/3: Q[300, j * 70000] for k in 1..3}}
            rule again: Q[1, j] -c[0]-> match j {{ 0 => S, _ => Q[300, -70000] }}"
        ),
        "Q[1, -1] -a-> {1/2: P[-1], 1/2: Q[2, -1]}
         Q[1, -1] -b-> {1/4: Q[2, -1], 3/4: S}
         Q[1, -1] -c[0]-> Q[300, -70000]",
    );
}

#[test]
fn a_wide_operator_keeps_its_targets_while_a_later_rule_waits_for_a_premise() {
    gives(
        &format!(
            "{PRELUDE} init w(P[0], P[1], S)
            rule p: P[i] -a-> {{1/3: Q[i, 0], 2/3: Q[i, 1]}}
            rule first: w(P[0], P[i], z) -b-> w(z, z, Q[i, i])
            rule both: x -a-> mu, y -a-> nu => w(x, y, z) -a-> w(mu, z, nu)"
        ),
        "w(P[0], P[1], S) -b-> w(S, S, Q[1, 1])
         w(P[0], P[1], S) -a-> {1/9: w(Q[0, 0], S, Q[1, 0]), 2/9: w(Q[0, 0], S, Q[1, 1]), 2/9: w(Q[0, 1], S, Q[1, 0]), 4/9: w(Q[0, 1], S, Q[1, 1])}",
    );
}

#[test]
fn an_answer_may_have_many_more_targets_than_are_interned_at_once() {
    let text = format!(
        "{PRELUDE} init S  rule many: S -a-> {{1/2: Q[i % 400, 0], 1/2: P[i % 400]}} where i in 1..1000
        rule wide: S -b-> {{1/1000: Q[k % 500, 1] for k in 1..1000}}"
    );
    for way in WAYS {
        assert_eq!(run(&text, &format!("--format summary {way}")).out, summary(1301, 401, 1300));
    }
    assert_refused(&run(&text, "--max-branching 150"), 3, &["--max-branching"]);
}

#[test]
fn each_of_many_rules_applies_to_the_indices_that_it_names() {
    let (mut text, mut expected) = (format!("{PRELUDE} init Q[3, 4], Q[69, 4]\n"), String::new());
    for k in 0..70 {
        let source = if k % 3 == 0 { format!("Q[{k}, j]") } else { format!("Q[i, {}]", k % 5) };
        writeln!(text, "rule r{k}: {source} -c[{k}]-> S").unwrap();
        for first in [3, 69].into_iter().filter(|&i| if k % 3 == 0 { k == i } else { k % 5 == 4 }) {
            writeln!(expected, "Q[{first}, 4] -c[{k}]-> S").unwrap();
        }
    }
    gives(&text, &expected);
}

#[test]
fn a_short_function_has_its_own_variables_and_its_own_faults() {
    let functions = "fun less(i: int, j: int): int = if i != j then i - j else 100
        fun twice(j: int, i: int): int = less(less(j, i), less(i, j))
        fun share(i: int): int = 12 % i\n";
    gives(
        &format!(
            "{PRELUDE}{functions} init Q[7, 2]  rule r: Q[i, j] -c[less(j, i)]-> P[twice(i + 1, j) + less(j, j)]"
        ),
        "Q[7, 2] -c[-5]-> P[112]",
    );
    let faulty =
        format!("{PRELUDE}{functions} init Q[0, 2]  rule r: Q[i, j] -a-> P[share(j) + share(i)]");
    assert_refused(&run(&faulty, ""), 2, &["division by zero", "12 % i"]);
}

#[test]
fn nested_short_functions_are_not_copied_without_end() {
    let (parameters, arguments) =
        ("i: int, j: int, k: int, l: int, m: int, n: int, o: int", "i, j, k, l, m, n, o");
    let mut text = format!("{PRELUDE} fun f0({parameters}): int = i + o\n");
    for level in 1..=80 {
        let call = format!("f{}({arguments})", level - 1);
        writeln!(text, "fun f{level}({parameters}): int = if i > 0 then {call} else {call}")
            .unwrap();
    }
    gives(&(text + "init P[1]  rule r: P[i] -c[f80(i, i, i, i, i, i, 2)]-> S"), "P[1] -c[3]-> S");
}

#[test]
fn a_let_gives_the_same_term_as_a_target_a_branch_an_argument_and_in_a_condition() {
    gives(
        &format!(
            "{PRELUDE} init P[1]
            let at[i: int] = Q[i, i + 1]
            let either[i: int, j: int, k: int, l: int, m: int] = if at[i] == Q[1, 2] then at[j] else w(at[k], at[l], at[m])
            let long[i: int] = Q[sum(k for k in 0..i), 2]
            rule whole: P[i] -a-> at[i]
            rule branches: P[i] -b-> {{1/4: at[i], 1/4: long[i], 1/4: either[i, 5, 0, 0, 0], 1/4: long[i]}}
            rule inside: P[i] -c[0]-> w(at[i], long[i], either[i + 1, 0, 1, 2, 3])
            rule tested: P[i] -c[1]-> either[0, 0, i, i, i] where at[i] == long[i]"
        ),
        "P[1] -a-> Q[1, 2]
         P[1] -b-> {3/4: Q[1, 2], 1/4: Q[5, 6]}
         P[1] -c[0]-> w(Q[1, 2], Q[1, 2], w(Q[1, 2], Q[2, 3], Q[3, 4]))
         P[1] -c[1]-> w(Q[1, 2], Q[1, 2], Q[1, 2])",
    );
}

/// `g(x)` is a premise's term in one state, and read again in the next, when the first's argument is gone.
#[test]
fn only_a_state_itself_defers_targets_to_the_answer_of_its_only_argument() {
    gives(
        &format!(
            "{PRELUDE} op f(x)  op g(x)  op h(x, y)  op seen[t: int](x)  var l: label  init f(h(P[0], S))
            rule p: P[i] -a-> P[i + 1] where i < 2   rule q: P[0] -b-> S
            rule h: x -l-> mu => h(x, y) -l-> h(mu, y)
            rule g: x -l-> mu => g(x) -l-> g(mu)
            rule on: x -a-> mu, x -/c[_]->, g(x) -a-> _ => f(x) -a-> f(mu)
            rule back: x -/a->, g(h(P[0], S)) -b-> mu => f(x) -b-> seen[0](mu)"
        ),
        "f(h(P[0], S)) -a-> f(h(P[1], S))
         f(h(P[1], S)) -a-> f(h(P[2], S))
         f(h(P[2], S)) -b-> seen[0](g(h(S, S)))",
    );
}
