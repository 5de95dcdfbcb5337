//! The time of `ptss check` on 2,000 rules, as a ratio to the time of reading them.

use std::time::Instant;

use ptss_frontend::{Settings, Specification, Text};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RULES: usize = 2000;

/// Five rules for each operator: positive, negative, quantitative, on a compound term, and a definition.
fn specification() -> String {
    let mut text = "label a, b  op nil  op act[l: label](mu: dist) prefix  op f0(x, y)
        var x, y, z: term  var mu: dist  var l: label  var Y: set  rule act: l.mu -l-> mu\n"
        .to_owned();
    for this in 1..=RULES / 5 {
        let last = this - 1;
        text += &format!(
            "op f{this}(x, y)
             rule left{this}: x -l-> mu => f{this}(x, y) -l-> f{this}(mu, y)
             rule right{this}: y -l-> mu, x -/l-> => f{this}(x, y) -l-> mu
             rule sure{this}: x -a-> mu, prob(mu, Y) >= 1/2 => f{this}(x, y) -b-> mu
             rule below{this}: f{last}(y, x) -/a-> => f{this}(x, y) -b-> x
             def P{this} = f{this}(a.P{this}, b.nil)\n"
        );
    }
    text
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

fn main() {
    let text = Text::Given(specification());
    let sample = |_| {
        let started = Instant::now();
        let settings = Settings { is_inspection: true, ..Settings::new(&[]) };
        let (mut specification, _) =
            Specification::load(&text, settings).expect("it is well-formed");
        let read = started.elapsed().as_secs_f64();
        let checked = ptss_theory::check(&mut specification).expect("no limit is near");
        let whole = started.elapsed().as_secs_f64();
        let is_congruent = |verdict: &ptss_theory::Verdict| {
            verdict.property == ptss_theory::Property::Congruence
                && verdict.answer == ptss_theory::Answer::Yes
        };
        assert!(checked.verdicts.iter().any(is_congruent));
        (read, whole)
    };
    let (read, whole) = (0..21).map(sample).unzip();
    let read = median(read);
    let whole = median(whole);
    println!(
        "{RULES} rules: reading takes {:.1} ms, and reading and checking {:.2}× that",
        read * 1e3,
        whole / read
    );
}
