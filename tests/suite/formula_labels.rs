//! Which labels a formula is about, in a specification and in a saved system.

use ptss_systems::{Comparison, Formula, Truth, compare_systems, formats};

use crate::support::{assert_refused, folder, ptss, seeds};

const ALARM: &str = "import \"std/core\"  const N = 2  const H = {get, alarm}  var l: label
    label get, alarm[int], alarms, link[int, rat], of[label], all_of[labels]
    def P = get.alarm[1].nil + ~alarm[2].nil + link[1, 1/2].nil + of[alarm[3]].nil
          + all_of[{get, alarms}].nil";

fn saved() -> tempfile::TempDir {
    let files = folder(&[("s.ptss", ALARM)]);
    for name in ["s.aut", "s.pts"] {
        assert_eq!(ptss(files.path(), ["run", "s.ptss", "P", "-o", name], "").code, 0);
    }
    files
}

#[test]
fn patterns_families_and_sets_mean_the_same_in_a_specification_and_in_its_files() {
    let files = saved();
    for (formula, holds) in [
        ("[get][alarm[_]]false", false),
        ("[get][alarm]false", false),
        ("[get][{get, alarm[_]}]false", false),
        ("[get][{\"alarm[1]\"}]false", false),
        ("[get][alarm[3 - 2]]false", false),
        ("[get][{}]false", true),
        ("[get][{alarms, alarm[2], ~alarm}]false", true),
        ("<alarm>true or <alarm[_]>true", false),
        ("<~alarm>true and <~alarm[_]>true and <~~get>true and <~_>true", true),
        ("<link[1,0.5]>true and <link[_, 2/4]>true and <link[ _ , _ ]>true", true),
        ("<link[2, _]>true or <link[_, 1]>true", false),
        ("<of[alarm[_]]>true and <of[_]>true", true),
        ("<of[~alarm[_]]>true or <of[get]>true", false),
        ("<all_of[{get, alarms, get}]>true and <{all_of[{alarms, get}], alarms}>true", true),
    ] {
        for input in [["s.ptss", "P"], ["s.aut", "0"], ["s.pts", "0"]] {
            let ran = ptss(files.path(), ["sat", input[0], input[1], formula], "");
            assert_eq!(ran.code, i32::from(!holds), "{formula} of {input:?}\n{}", ran.err);
        }
    }
    for formula in [
        "<get><alarm[N - 1]>true",
        "<H><H>true",
        "<get><{alarm[i] for i in 1..N}>true",
        "<get><alarm[if N > 1 then 1 else 0]>true",
    ] {
        assert_eq!(
            ptss(files.path(), ["sat", "s.ptss", "P", formula], "").out,
            "yes\n",
            "{formula}"
        );
    }
}

#[test]
fn a_label_that_is_not_understood_gets_no_answer() {
    let files = saved();
    let sat = |input, state, formula| ptss(files.path(), ["sat", input, state, formula], "");
    for (formula, words) in [
        ("[gett]false", ["<formula>:1:2", "did you mean `get`"]),
        ("[get]\n[{get, alram[_]}]false", ["<formula>:2:8", "did you mean `alarm`"]),
        ("[\"gett\"]false", ["<formula>:1:3", "`gett`"]),
        ("[\"alarm\"]false", ["<formula>:1:3", "takes 1 index"]),
        ("[\"_\"]false", ["<formula>:1:3", "a value is needed"]),
        ("[\"\"]false", ["<formula>:1:3", "expected a label"]),
        ("[alarm[1, 2]]false", ["<formula>:1:2", "takes 1 index"]),
        ("[alarm[true]]false", ["<formula>:1:8", "an integer is needed"]),
        ("[alarm[_ + 1]]false", ["<formula>:1:8", "a value is needed"]),
        ("[alarm[1 % 0]]false", ["<formula>:1:8", "division by zero"]),
        ("[l]false", ["<formula>:1:2", "write `_`"]),
        ("[N]false", ["<formula>:1:2", "a label is needed"]),
        ("[get get]false", ["<formula>:1:6", "expected"]),
        ("[true*]<true>true", ["<formula>:1:2", "one step"]),
    ] {
        assert_refused(&sat("s.ptss", "P", formula), 2, &words);
    }
    for formula in
        ["[true*]false", "[true]false", "[!get]false", "[get || tau]false", "[alarm[_ + 1]]false"]
    {
        assert_refused(&sat("s.aut", "0", formula), 2, &["<formula>:1:2", "there is no label"]);
    }
    let absent = sat("s.aut", "0", "[gett]false");
    assert!(absent.code == 0 && absent.err.contains("note: no transition"), "{}", absent.err);
}

fn aut(labels: &[String]) -> String {
    let lines: String = labels.iter().map(|label| format!("(0,\"{label}\",1)\n")).collect();
    format!("des (0,{},2)\n{lines}", labels.len())
}

#[test]
fn labels_that_differ_in_a_blank_differ_for_every_command() {
    let files = folder(&[("a.aut", aut(&["log in".into()])), ("b.aut", aut(&["login".into()]))]);
    assert_eq!(ptss(files.path(), ["bisim", "a.aut", "b.aut"], "").code, 1);
    let sat = |file| ptss(files.path(), ["sat", file, "0", "<log in>true"], "").code;
    assert_eq!([sat("a.aut"), sat("b.aut")], [0, 1]);
}

#[test]
fn a_formula_from_bisim_holds_on_exactly_one_side_for_labels_of_any_text() {
    const PIECES: &str = "a|a|a|a[1]|a[_]|a[ 1]|~|_| |\t|[|]|{|}|(|)|<|>|,|\"|\\|1|0.5|1/2|true|*|!|\
                          //|é|\u{307}|\u{338}|𝒳| for i in 1..2";
    let pieces: Vec<_> = PIECES.split('|').collect();
    let mut different = 0;
    for seed in seeds(6000) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut label =
            || (0..rng.usize(..5)).filter_map(|_| rng.choice(&pieces).copied()).collect();
        let [shared, first, second]: [String; 3] = [label(), label(), label()];
        let [left, right] = [first, second].map(|own| {
            // A second step puts more of the formula behind each label.
            let text =
                format!("des (0,3,3)\n(0,\"{shared}\",1)\n(1,\"{own}\",2)\n(1,\"{shared}\",2)");
            formats::read("any.aut", text.into(), None).unwrap().0
        });
        let Comparison::Different(formula) = compare_systems([&left, &right]).unwrap() else {
            assert_eq!(left, right, "seed {seed}");
            continue;
        };
        let read = Formula::parse(&formula.to_string()).unwrap();
        let answers =
            [&left, &right].map(|pts| read.absent_labels(pts).map(|_| read.holds(pts, 0)));
        assert_eq!(answers, [Ok(Truth::Yes), Ok(Truth::No)], "seed {seed}: {formula}");
        different += 1;
    }
    assert!(different > 5000, "the generator has gone dull: {different}");
}
