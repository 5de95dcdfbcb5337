//! Random nests of conditions, arms and loops over variables. The compiler merges their jumps and copies
//! them into callers, which must change neither a value nor whether there is a fault.

use fastrand::Rng;

use crate::support::{evaluate, options, seeds};

/// The values of `i` and `j` that each expression is tried on.
const POINTS: [[i64; 2]; 5] = [[0, 0], [0, 1], [2, -1], [1, 1], [-1, 3]];

/// A text, and its value at each point unless it divides by zero there.
type Expr<T> = (String, [Option<T>; POINTS.len()]);

fn at_each<T>(text: String, value: impl FnMut(usize) -> Option<T>) -> Expr<T> {
    (text, std::array::from_fn(value))
}

fn choice<T: Copy>(rng: &mut Rng, depth: u32, arm: fn(&mut Rng, u32) -> Expr<T>) -> Expr<T> {
    let ((c, test), (a, first), (b, second)) =
        (truth(rng, depth), arm(rng, depth), arm(rng, depth));
    if rng.bool() {
        let text = format!("(if {c} then {a} else {b})");
        return at_each(text, |at| if test[at]? { first[at] } else { second[at] });
    }
    let (n, subject) = integer(rng, depth);
    let text = format!("(match {n} {{ 0 => {b}, 1 where {c} => {a}, 2 => {a}, _ => {b} }})");
    at_each(text, |at| match subject[at]? {
        1 if test[at]? => first[at],
        2 => first[at],
        _ => second[at],
    })
}

fn truth(rng: &mut Rng, depth: u32) -> Expr<bool> {
    let below = depth.saturating_sub(1);
    match rng.u8(..if depth == 0 { 4 } else { 10 }) {
        0 => {
            let value = rng.bool();
            at_each(value.to_string(), |_| Some(value))
        }
        1..4 => {
            let ((m, left), (n, right)) = (integer(rng, below), integer(rng, below));
            let comparisons = [i64::eq, i64::ne, i64::lt, i64::le, i64::gt, i64::ge];
            let which = rng.usize(..comparisons.len());
            let text = format!("({m} {} {n})", ["==", "!=", "<", "<=", ">", ">="][which]);
            at_each(text, |at| Some(comparisons[which](&left[at]?, &right[at]?)))
        }
        4 => {
            let (a, inner) = truth(rng, below);
            at_each(format!("(not {a})"), |at| Some(!inner[at]?))
        }
        5 => choice(rng, below, truth),
        roll => {
            let ((a, left), (b, right)) = (truth(rng, below), truth(rng, below));
            match roll {
                6 => at_each(format!("({a} == {b})"), |at| Some(left[at]? == right[at]?)),
                7 => at_each(format!("({a} or {b})"), |at| Some(left[at]? || right[at]?)),
                _ => at_each(format!("({a} and {b})"), |at| Some(left[at]? && right[at]?)),
            }
        }
    }
}

fn integer(rng: &mut Rng, depth: u32) -> Expr<i64> {
    let below = depth.saturating_sub(1);
    match rng.usize(..if depth == 0 { 3 } else { 10 }) {
        which @ ..2 => at_each(["i", "j"][which].to_owned(), |at| Some(POINTS[at][which])),
        2 => {
            // The last is too wide to be part of an instruction.
            let value = rng.choice([0, 1, 2, 1 << 32]).unwrap();
            at_each(value.to_string(), |_| Some(value))
        }
        3..6 => choice(rng, below, integer),
        6 => {
            let ((c, test), (n, item)) = (truth(rng, below), integer(rng, below));
            let text = format!("sum({n} + k{depth} for k{depth} in i..j where {c})");
            at_each(text, |at| {
                let range = POINTS[at][0]..=POINTS[at][1];
                range.map(|k| Some(if test[at]? { item[at]? + k } else { 0 })).sum()
            })
        }
        roll => {
            let ((m, left), (n, right)) = (integer(rng, below), integer(rng, below));
            match roll {
                7 => at_each(format!("({m} % {n})"), |at| left[at]?.checked_rem_euclid(right[at]?)),
                _ => at_each(format!("({m} - {n})"), |at| Some(left[at]? - right[at]?)),
            }
        }
    }
}

#[test]
fn nested_conditions_have_their_naive_values_and_faults() {
    for seed in seeds(400) {
        let (expr, values) = integer(&mut Rng::with_seed(seed), 2 + seed as u32 % 3);
        for ([i, j], value) in POINTS.into_iter().zip(values) {
            let text = format!(
                "label a  op P[i: int, j: int]  op Is[m: int, n: int]  var i, j: int
                fun f(j: int, i: int): int = {expr}
                init P[{i}, {j}]  rule r: P[i, j] -a-> Is[{expr}, i - f(j, i)]"
            );
            match (evaluate(&text, options(1, false)), value) {
                (Ok(found), Some(n)) => {
                    assert_eq!(found, format!("P[{i}, {j}] -a-> Is[{n}, {}]\n", i - n), "{text}");
                }
                (Err(error), None) => assert!(error.contains("division by zero"), "{error}"),
                other => panic!("{other:?}\n{text}"),
            }
        }
    }
}
