//! The paper's results, on random specifications.

use ptss_frontend::Text;
use ptss_theory::{Answer, Checked, Explanation, Goal, Property, Reduction, verify_model};

use crate::proofs::{explain, is_accepted, session};
use crate::reference::{self, Generator, Specification};
use crate::support::{evaluate, lines, load, options, seeds};

fn check(text: &str) -> Checked {
    ptss_theory::check(&mut load(Text::Given(text.to_owned())))
        .unwrap_or_else(|report| panic!("{text}\n{}", report.text()))
}

fn has(text: &str, property: Property) -> bool {
    check(text)
        .verdicts
        .iter()
        .any(|verdict| verdict.property == property && verdict.answer == Answer::Yes)
}

/// A specification whose roots are all its terms.
fn generate(seed: u64) -> Specification {
    Specification { roots: reference::domain(), ..Generator::new(seed).specification() }
}

/// The same, with only the rules that keep `property`.
pub(crate) fn generate_with(seed: u64, property: Property) -> Specification {
    let mut specification = generate(seed);
    for rule in std::mem::take(&mut specification.rules) {
        specification.rules.push(rule);
        if !has(&specification.to_string(), property) {
            specification.rules.pop();
        }
    }
    specification
}

fn transitions(text: &str) -> String {
    evaluate(text, options(1, false)).unwrap_or_else(|error| panic!("{text}\n{error}"))
}

fn is_supported_model(specification: &mut ptss_frontend::Specification, relation: &str) -> bool {
    let verdict = verify_model(specification, "relation", relation).unwrap();
    verdict.missing.is_empty() && verdict.unsupported.is_empty()
}

#[test]
fn the_stratified_model_is_supported_and_is_the_well_supported_one() {
    let mut with_negation = 0;
    for seed in seeds(60) {
        let specification = generate_with(seed, Property::Stratified);
        let text = specification.to_string();
        let model = reference::stratified_lines(&specification)
            .unwrap_or_else(|| panic!("seed {seed} is not stratified:\n{text}"));
        assert_eq!(lines(&transitions(&text)), model, "seed {seed}\n{text}");
        with_negation += usize::from(text.contains("-/"));
        assert!(
            is_supported_model(&mut load(Text::Given(text)), &Vec::from_iter(model).join("\n")),
            "seed {seed}"
        );
    }
    assert!(with_negation > 30, "the generator has gone dull: {with_negation}");
}

#[test]
fn a_strict_stratification_leaves_one_supported_model() {
    for seed in seeds(30) {
        let text = generate_with(seed, Property::StrictlyStratified).to_string();
        let mut rng = fastrand::Rng::with_seed(seed);
        let model = lines(&transitions(&text));
        let mut specification = load(Text::Given(text));
        assert!(
            is_supported_model(&mut specification, &Vec::from_iter(model.clone()).join("\n")),
            "seed {seed}"
        );
        // What the dropped rules would add is the likeliest to support itself.
        let pool = &lines(&transitions(&generate(seed).to_string()).replace("? ", "")) | &model;
        for _ in 0..20 {
            let flipped = (0..rng.usize(1..4)).filter_map(|_| rng.choice(&pool)).cloned().collect();
            let candidate = Vec::from_iter(&model ^ &flipped).join("\n");
            assert!(
                !is_supported_model(&mut specification, &candidate),
                "seed {seed}\n{candidate}"
            );
        }
    }
}

#[test]
fn a_reduct_is_in_pntree_format_and_has_the_same_transitions() {
    let mut reduced = 0;
    for seed in seeds(150) {
        let mut specification = generate(seed);
        let violations = check(&specification.to_string()).violations;
        specification.rules.retain(|rule| {
            !violations.iter().any(|violation| {
                *violation.rule == rule.name && violation.property == Property::NtmuftNtmuxt
            })
        });
        let text = specification.to_string();
        let reduction = ptss_theory::reduce(&mut load(Text::Given(text.clone())), Goal::Pntree);
        if let Reduction::Finite(reduct) =
            reduction.unwrap_or_else(|report| panic!("seed {seed}\n{text}\n{}", report.text()))
        {
            assert!(has(&reduct, Property::Pntree), "seed {seed}\n{reduct}");
            assert_eq!(
                lines(&transitions(&reduct)),
                lines(&transitions(&text)),
                "seed {seed}\n{text}\n{reduct}"
            );
            reduced += usize::from(!has(&text, Property::Pntree));
        }
    }
    assert!(reduced > 100, "only {reduced} needed reducing and were reduced");
}

#[test]
fn each_literal_has_a_valid_proof_exactly_if_it_is_true() {
    for seed in seeds(40) {
        let specification = generate(seed);
        let model = reference::lines(&specification, None, None);
        let text = Text::Given(specification.to_string());
        let mut session = session(&text);
        let mut loaded = load(text);
        for term in reference::domain() {
            let start = format!("{term} -a-> ");
            let is_true = model.iter().any(|line| line.starts_with(&start));
            let is_false =
                !model.iter().any(|line| line.trim_start_matches("? ").starts_with(&start));
            for (literal, holds, fails) in [
                (start.clone() + "_", is_true, is_false),
                (format!("{term} -/a->"), is_false, is_true),
            ] {
                let is_right = match explain(&mut session, &literal) {
                    Explanation::Proof(proof) => holds && is_accepted(&mut loaded, &proof.json()),
                    Explanation::Refuted(..) => fails,
                    Explanation::Undefined(_, cycle) => !holds && !fails && !cycle.is_empty(),
                };
                assert!(is_right, "seed {seed}: {literal}\n{specification}");
            }
        }
    }
}
