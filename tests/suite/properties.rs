//! The engine against the naive evaluator, on random specifications.

use ptss_dataflow::Options;

use crate::reference::{self, Generator};
use crate::support::{evaluate, lines, options, seeds};

#[test]
fn both_paths_agree_with_the_naive_evaluator() {
    let (mut incomplete, mut probabilistic) = (0, 0);
    for seed in seeds(400) {
        let specification = Generator::new(seed).specification();
        let depth = (seed % 5 == 0).then_some(seed / 5 % 3);
        let text = specification.to_string();
        let expected = reference::lines(&specification, depth, None);
        incomplete += usize::from(expected.iter().any(|line| line.starts_with('?')));
        probabilistic += usize::from(expected.iter().any(|line| line.contains('{')));
        for (workers, general) in [(1, false), (2, false), (1 + seed as usize % 2, true)] {
            let found = evaluate(&text, Options { depth, ..options(workers, general) });
            let found = found.unwrap_or_else(|error| panic!("seed {seed}:\n{text}\n{error}"));
            assert_eq!(
                lines(&found),
                expected,
                "seed {seed}, {workers} workers, general: {general}\n{text}"
            );
        }
    }
    assert!(
        incomplete > 40 && probabilistic > 200,
        "the generator has gone dull: {incomplete}, {probabilistic}"
    );
}

#[test]
fn a_damaged_specification_is_refused_or_run_but_never_panics() {
    let mut refused = 0;
    for seed in seeds(1500) {
        let mut generator = Generator::new(seed);
        let cases = [
            "diagonal",
            "families",
            "lookahead",
            "priority",
            "shared_label",
            "upper_bound",
            "data",
            "game",
            "universe",
            "copy",
            "../data/conditioning",
            "../data/lambda",
            "../data/named",
            "../data/store",
        ];
        let case = std::fs::read_to_string(format!(
            "tests/cases/run/{}.ptss",
            cases[seed as usize % cases.len()]
        ))
        .unwrap();
        let text = case
            .replace("import \"../lib/calculus.ptss\"", include_str!("../cases/lib/calculus.ptss"));
        let mut pieces: Vec<&str> =
            text.split_inclusive([' ', '(', '[', '{', ',', '-', '\n', '.', ')', ']']).collect();
        for _ in 0..generator.rng.usize(1..4) {
            let [here, there] =
                [(); 2].map(|()| generator.rng.usize(pieces.len() / 2..pieces.len()));
            match generator.rng.u8(0..4) {
                0 => _ = pieces.remove(here),
                1 => pieces.swap(here, there),
                2 => {
                    pieces[here] = generator
                        .rng
                        .choice([
                            "_ ", "_)", "_]", "_,", "0 ", "~", "mu ", "Y ", "all ", "fold ", "é",
                            "\"", "..", "[", "]", "{}", "[]", " match ", "=>", ".x", " == ",
                        ])
                        .unwrap()
                }
                _ => pieces[here] = pieces[there],
            }
        }
        if let Err(error) =
            evaluate(&pieces.concat(), Options { depth: Some(3), ..options(1, false) })
        {
            assert!(
                error.contains("error") && !error.contains("workers failed"),
                "seed {seed}: {error}"
            );
            refused += 1;
        }
    }
    assert!(refused > 500);
}
