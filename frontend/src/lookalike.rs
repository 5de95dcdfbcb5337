//! The characters that typesetting puts in place of plain ones.

use unicode_general_category::{GeneralCategory, get_general_category};
use unicode_normalization::UnicodeNormalization;

/// What to write in place of one.
pub fn lookalike(c: char) -> Option<String> {
    let plain = match c {
        '‐'..='―' | '−' | '─' | '━' | '⎯' | '‾' => "`-`".to_owned(),
        '“' | '”' | '„' | '«' | '»' => "`\"`".to_owned(),
        '‘' | '’' | '′' | '´' => "`'`".to_owned(),
        '→' | '⟶' | '⭢' | '➔' | '↦' => "an arrow as in `x -a-> mu`".to_owned(),
        '↛' => "an arrow as in `x -/a->`".to_owned(),
        '⇒' | '⟹' | '⊢' => "`=>`".to_owned(),
        '…' => "`..`".to_owned(),
        '×' | '∗' | '⋅' => "`*`".to_owned(),
        '÷' | '∕' | '⁄' => "`/`".to_owned(),
        '∼' | '˜' => "`~`".to_owned(),
        '¬' => "`not`".to_owned(),
        '∧' => "`and`, or between premises a comma".to_owned(),
        '⩽' | '≦' => "`<=`".to_owned(),
        '⩾' | '≧' => "`>=`".to_owned(),
        '≝' | '≜' | '≔' => "`=`".to_owned(),
        '∨' => "`or`".to_owned(),
        '∀' => "`all`".to_owned(),
        _ if get_general_category(c) == GeneralCategory::Format => {
            return Some(format!("U+{:04X} is invisible; type this part again", u32::from(c)));
        }
        _ => {
            let plain = c.nfkc().collect::<String>().replace('⁄', "/");
            (!c.is_ascii() && plain.bytes().all(|byte| byte.is_ascii_graphic()))
                .then(|| format!("`{plain}`"))?
        }
    };
    Some(format!("in place of `{c}`, write {plain}"))
}

/// The first character of `name` that only looks like its counterpart, if the two read the same.
pub(crate) fn twin(name: &str, other: &str) -> Option<char> {
    let shape = |text: &str| {
        unicode_security::skeleton(&text.nfkc().collect::<String>()).collect::<String>()
    };
    let is_alike = !(name.is_ascii() && other.is_ascii()) && shape(name) == shape(other);
    name.chars()
        .zip(other.chars())
        .find(|(ours, theirs)| is_alike && ours != theirs)
        .map(|pair| pair.0)
}
