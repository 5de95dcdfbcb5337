//! The characters beyond ASCII that LaTeX has a command for, with `amssymb`.

/// From `α` on.
const LOWER: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} \
                     pi rho varsigma sigma tau upsilon phi chi psi omega";

const OTHERS: &str = "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ⊕oplus ⊗otimes ⊙odot \
                      ⊖ominus ⊞boxplus ∥parallel ∣mid ⊓sqcap ⊔sqcup □Box ⌊lfloor ⌋rfloor ·cdot ∘circ \
                      ×times ÷div ∧wedge ∨vee ∩cap ∪cup ▷rhd ◁lhd ⋈bowtie ⋆star ≫gg ≪ll →to ≤leq ≥geq \
                      ≠neq ∈in ∉notin";

/// Whether a name spells a Greek letter, as `mu` does.
pub(super) fn is_greek(name: &str) -> bool {
    LOWER.split_whitespace().any(|letter| letter == name)
}

/// A character beyond ASCII, in math mode. One that has no command shows its code.
pub(super) fn math_character(c: char) -> String {
    let greek = ('α'..='ω')
        .zip(LOWER.split_whitespace())
        .find(|letter| letter.0 == c)
        .map(|letter| letter.1);
    match greek.or_else(|| OTHERS.split_whitespace().find_map(|entry| entry.strip_prefix(c))) {
        Some(command) => format!(r"\{command} "),
        // Latin letters with accents are in every font.
        None if ('À'..='ÿ').contains(&c) && !"ÐÞðþ".contains(c) => format!(r"\text{{{c}}}"),
        None => format!(r"\langle\mathrm{{U{{+}}{:04X}}}\rangle ", u32::from(c)),
    }
}
