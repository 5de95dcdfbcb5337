//! What is printed parses back to the same thing.

use fastrand::Rng;
use ptss_frontend::{Settings, Specification, Text};

use crate::support::{gives, seeds};

const SIGNATURE: &str = r#"
    label a, in, send[int], likely[label], only[labels], odds[rat, bool]
    op nil  op a  op size  op μ'  op P[n: int, p: rat, b: bool]  op three[H: labels](x, mu: dist, y)
    op act[l: label](mu: dist) prefix
    op plus(x, y)          infix "+" left 10
    op toss[p: rat](x, y)  infix "+" left 10
    op box(x, y)           infix "□" right 10
    op seq(x, y)           infix ";" right 30
    op pipe(x, y)          infix ">" left 5
    op slash(mu: dist, y)  infix "/" left -1
    op dot[l: label](x, y) infix "·" right 30
    op elem(x, y)          infix "∈" left 30
"#;

/// Writes random closed phrases with brackets everywhere.
struct Writer(Rng);

impl Writer {
    fn one_of(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].to_owned()
    }

    fn int(&mut self) -> String {
        self.one_of(&["0", "7", "10", "-3", "9223372036854775807", "-9223372036854775807 - 1"])
    }

    fn rat(&mut self) -> String {
        self.one_of(&[
            "2",
            "0.5",
            "-2/6",
            "1/3 / 4294967296",
            "4294967296.0 * 4294967296",
            "-18446744073709551616",
        ])
    }

    fn label(&mut self, depth: u32) -> String {
        match self.0.u8(0..if depth == 0 { 3 } else { 6 }) {
            0 => self.one_of(&["a", "in"]),
            1 => format!("send[{}]", self.int()),
            2 => format!("odds[{}, {}]", self.rat(), self.0.bool()),
            3 => format!("~({})", self.label(depth - 1)),
            4 => format!("likely[{}]", self.label(depth - 1)),
            _ => format!("only[{}]", self.labels(depth - 1)),
        }
    }

    fn labels(&mut self, depth: u32) -> String {
        let member = |_| {
            if self.0.u8(0..4) == 0 {
                self.one_of(&["send", "~send", "likely"])
            } else {
                self.label(depth)
            }
        };
        format!("{{{}}}", (0..depth + 1).skip(1).map(member).collect::<Vec<_>>().join(", "))
    }

    fn distribution(&mut self, depth: u32) -> String {
        match self.0.bool() {
            true => self.term(depth),
            false => format!(
                "{{1/6: {}, 1/2: {}, 1/3: {}}}",
                self.term(depth),
                self.term(depth / 2),
                self.term(0)
            ),
        }
    }

    fn term(&mut self, depth: u32) -> String {
        let below = depth.saturating_sub(1);
        match self.0.u8(0..if depth == 0 { 2 } else { 12 }) {
            0 => self.one_of(&["nil", "a", "size", "μ'"]),
            1 => format!("P[{}, {}, {}]", self.int(), self.rat(), self.0.bool()),
            2 => format!(
                "three[{}]({}, {}, {})",
                self.labels(3),
                self.term(below),
                self.distribution(below),
                self.term(0)
            ),
            3 | 4 => format!("act[{}]({})", self.label(2), self.distribution(below)),
            5 => format!("toss[{}]({}, {})", self.rat(), self.term(below), self.term(below)),
            6 => format!("dot[{}]({}, {})", self.label(1), self.term(below), self.term(below)),
            7 => format!("slash({}, {})", self.distribution(below), self.term(below)),
            _ => format!(
                "({}) {} ({})",
                self.term(below),
                self.one_of(&["+", "□", ";", ">", "∈"]),
                self.term(below)
            ),
        }
    }
}

/// The roots of a specification with these `init` terms: their handles and their texts.
fn roots(terms: &[&str]) -> Vec<(ptss_core::Term, String)> {
    let text = Text::Given(format!("{SIGNATURE} init {}", terms.join(", ")));
    let (specification, _) = Specification::load(&text, Settings::new(&[]))
        .unwrap_or_else(|report| panic!("{}", report.text()));
    let print = |term| {
        let mut text = String::new();
        specification.printer().term(term, &mut text, specification.runtime().monitor()).unwrap();
        (term, text)
    };
    specification.roots().map(print).collect()
}

#[test]
fn printing_then_parsing_gives_the_same_term() {
    for seed in seeds(400) {
        let written = Writer(Rng::with_seed(seed)).term(4);
        let printed = roots(&[&written]).remove(0).1;
        let both = roots(&[&printed, &written]);
        assert_eq!(both[0], both[1], "seed {seed}: {written}");
        assert_eq!(both[0].1, printed, "the text depends on the order in which terms were made");
    }
}

#[test]
fn only_needed_brackets_are_printed() {
    for (written, printed) in [
        ("(a + a) + (a + a)", "a + a + (a + a)"),
        ("(a □ a) □ (a □ a)", "(a □ a) □ a □ a"),
        ("(a □ a) + (a □ a)", "(a □ a) + (a □ a)"),
        ("(a + a) □ (a + a)", "(a + a) □ (a + a)"),
        ("(a ; a) +[0.5] (a > a)", "a ; a +[1/2] (a > a)"),
        ("(a.(a ; a)) ; (~a.(in.nil))", "a.(a ; a) ; ~a.in.nil"),
        (
            "three[{send[10], ~a, send[2], a}](a + a, {1: a}, a)",
            "three[{a, send[10], send[2], ~a}](a + a, a, a)",
        ),
    ] {
        assert_eq!(roots(&[written])[0].1, printed);
    }
}

#[test]
fn a_printed_transition_is_a_rule_that_gives_it() {
    let transition =
        "a.{1/3: a ∈ a, 2/3: nil} / nil -~odds[-1/3, true]-> {1/2: P[-1, 2, false], 1/2: a > a}";
    gives(
        &format!("{SIGNATURE} rule r: {transition} init a.{{1/3: a ∈ a, 2/3: nil}} / nil"),
        transition,
    );
}
