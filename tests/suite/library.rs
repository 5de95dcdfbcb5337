//! The built-in calculi.

use crate::support::{gives, run};

#[track_caller]
fn check(name: &str, text: &str, expected: &str) {
    gives(&format!("import \"std/{name}\" label a, b, c\n{text}"), expected);
}

#[test]
fn they_can_be_imported_together_and_their_examples_run() {
    let mut imports = String::new();
    for entry in std::fs::read_dir("specs/std").unwrap() {
        let path = entry.unwrap().path();
        let import = format!("import \"std/{}\"\n", path.file_stem().unwrap().display());
        let text = std::fs::read_to_string(&path).unwrap();
        let example: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("//   ")).collect();
        let ran = run(&(import.clone() + &example.join("\n")), "");
        assert_eq!((ran.code, ran.err.as_str(), ran.out.is_empty()), (0, "", false), "{path:?}");
        imports += &import;
    }
    gives(&(imports + "init tau.nil"), "tau.nil -tau-> nil");
}

#[test]
fn ccs() {
    check(
        "ccs",
        "init restrict[{b}](rename[a, b](~a.nil + c.nil) || b.nil)",
        "restrict[{b}](rename[a, b](~a.nil + c.nil) || b.nil) -tau-> restrict[{b}](rename[a, b](nil) || nil)
         restrict[{b}](rename[a, b](~a.nil + c.nil) || b.nil) -c-> restrict[{b}](rename[a, b](nil) || b.nil)",
    );
}

#[test]
fn csp() {
    check(
        "csp",
        "init (a.nil ⊓ nil) □ b.nil, hide[{a}](a.nil ||[{a}] (nil ||| a.nil))",
        "(a.nil ⊓ nil) □ b.nil -tau-> a.nil □ b.nil\n (a.nil ⊓ nil) □ b.nil -tau-> nil □ b.nil\n (a.nil ⊓ nil) □ b.nil -b-> nil
         a.nil □ b.nil -a-> nil\n a.nil □ b.nil -b-> nil\n nil □ b.nil -b-> nil
         hide[{a}](a.nil ||[{a}] (nil ||| a.nil)) -tau-> hide[{a}](nil ||[{a}] (nil ||| nil))",
    );
}

#[test]
fn acp() {
    check(
        "acp",
        "fact gamma(a, b, c) init abstract[{c}](encap[{a, b}](b.nil ∥ a.nil)), a.nil ⌊ b.nil, a.nil ∣ b.nil",
        "abstract[{c}](encap[{a, b}](b.nil ∥ a.nil)) -tau-> abstract[{c}](encap[{a, b}](nil ∥ nil))
         a.nil ⌊ b.nil -a-> nil ∥ b.nil\n nil ∥ b.nil -b-> nil ∥ nil\n a.nil ∣ b.nil -c-> nil ∥ nil",
    );
}

#[test]
fn sequence() {
    check(
        "sequence",
        "def Loop = a.nil ; Loop init Loop",
        "Loop -a-> nil ; Loop\n nil ; Loop -a-> nil ; Loop",
    );
}

#[test]
fn priority() {
    check(
        "priority",
        "fact above(a, b) fact above(b, c) init priority(c.nil + a.nil), unless(a.nil + c.nil, b.nil)",
        "priority(c.nil + a.nil) -a-> priority(nil)\n unless(a.nil + c.nil, b.nil) -a-> nil",
    );
}

#[test]
fn time() {
    check(
        "time",
        "init timeout[1](patient(a.nil) ⊕ idle, b.nil), patient(c.nil) & delay[1](patient(~c.nil))",
        "timeout[1](patient(a.nil) ⊕ idle, b.nil) -a-> nil
         timeout[1](patient(a.nil) ⊕ idle, b.nil) -tick-> timeout[0](patient(a.nil) ⊕ idle, b.nil)
         timeout[0](patient(a.nil) ⊕ idle, b.nil) -b-> nil
         patient(c.nil) & delay[1](patient(~c.nil)) -c-> nil & delay[1](patient(~c.nil))
         patient(c.nil) & delay[1](patient(~c.nil)) -tick-> patient(c.nil) & delay[0](patient(~c.nil))
         patient(c.nil) & delay[0](patient(~c.nil)) -c-> nil & delay[0](patient(~c.nil))
         patient(c.nil) & delay[0](patient(~c.nil)) -~c-> patient(c.nil) & nil
         patient(c.nil) & delay[0](patient(~c.nil)) -tau-> nil & nil
         nil & delay[0](patient(~c.nil)) -~c-> nil & nil
         patient(c.nil) & nil -c-> nil & nil",
    );
}
