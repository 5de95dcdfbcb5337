//! Which of the paper's formats and properties a specification has.

mod dependencies;
mod format;
mod reachable;
mod stratify;

use std::sync::Arc;

use ptss_core::{Conclusion, Kind, Origin, Rule, Sort};
use ptss_frontend::{Diagnostic, Severity, Specification};

pub(crate) use dependencies::Dependencies;
pub(crate) use format::Inspected;
pub use reachable::obstacle_to_congruence;

use crate::Outcome;

/// Something that a specification may or may not be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// No rule has a negative premise.
    Positive,
    /// Each rule is in ntμfθ or in ntμxθ format.
    NtmuftNtmuxt,
    /// And its source is an operator applied to variables.
    Ntmuft,
    /// And the sources of its positive premises are variables.
    Nxmuft,
    /// No rule's variables depend on each other in a cycle.
    WellFounded,
    /// Well-founded nxμfθ rules without free variables.
    Pntree,
    /// And the sources of their negative premises are variables.
    SimplePntree,
    /// It has a stratification.
    Stratified,
    /// It has one in which positive premises are lower too.
    StrictlyStratified,
    /// The paper's corollary applies: it is in format and stratified.
    Congruence,
}

impl Property {
    /// All of them, in the order in which they are reported.
    pub const ALL: [Self; 10] = [
        Self::Positive,
        Self::NtmuftNtmuxt,
        Self::Ntmuft,
        Self::Nxmuft,
        Self::WellFounded,
        Self::Pntree,
        Self::SimplePntree,
        Self::Stratified,
        Self::StrictlyStratified,
        Self::Congruence,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Positive => "positive",
            Self::NtmuftNtmuxt => "ntmuft-ntmuxt",
            Self::Ntmuft => "ntmuft",
            Self::Nxmuft => "nxmuft",
            Self::WellFounded => "well-founded",
            Self::Pntree => "pntree",
            Self::SimplePntree => "simple-pntree",
            Self::Stratified => "stratified",
            Self::StrictlyStratified => "strictly-stratified",
            Self::Congruence => "congruence",
        }
    }

    /// Whether a rule without it is likely to be a mistake. Most specifications are neither
    /// positive nor pntree, and mean to be so.
    pub fn is_basic(self) -> bool {
        matches!(self, Self::NtmuftNtmuxt | Self::WellFounded)
    }

    /// Whether a rule that has this property must have `other`.
    pub fn demands(self, other: Self) -> bool {
        let below: &[Self] = match self {
            Self::Ntmuft | Self::Congruence => &[Self::NtmuftNtmuxt],
            Self::Nxmuft => &[Self::Ntmuft],
            Self::Pntree => &[Self::Nxmuft, Self::WellFounded],
            Self::SimplePntree => &[Self::Pntree],
            _ => &[],
        };
        self == other || below.iter().any(|property| property.demands(other))
    }
}

/// Whether a property holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Answer {
    /// It does not.
    No,
    /// Neither a witness nor a counterexample was found.
    Unknown,
    /// It does.
    Yes,
}

impl Answer {
    /// The word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::No => "no",
            Self::Unknown => "unknown",
            Self::Yes => "yes",
        }
    }
}

/// The answer for one property.
pub struct Verdict {
    /// The property.
    pub property: Property,
    /// Whether it holds.
    pub answer: Answer,
    /// For stratification: the measure, the cycle, or the rules that no measure was found for.
    pub evidence: Vec<String>,
}

/// A part of a rule that breaks a condition.
pub struct Violation {
    /// The weakest property that has the condition.
    pub property: Property,
    /// The rule's name.
    pub rule: Arc<str>,
    /// The part.
    pub origin: Origin,
    /// What is wrong with it.
    pub message: String,
}

impl Violation {
    /// The violation, to be shown with its source line.
    pub fn diagnostic(&self, severity: Severity) -> Diagnostic {
        Diagnostic::new(severity, format!("rule `{}` is not {}", self.rule, self.property.name()))
            .at(self.origin, &self.message)
    }
}

/// All that [`check`] found.
pub struct Checked {
    /// In the order of [`Property::ALL`].
    pub verdicts: Vec<Verdict>,
    /// In the order of the rules.
    pub violations: Vec<Violation>,
}

/// Decides the formats, and searches for stratifications.
pub fn check(specification: &mut Specification) -> Outcome<Checked> {
    let rules = rules(specification);
    let violations = violations(specification);
    let strict = stratify::stratify(specification, &rules, true)?;
    let weak = stratify::stratify(specification, &rules, false)?;
    let verdict = |property: Property| {
        let is_broken = violations.iter().any(|violation| property.demands(violation.property));
        let (answer, evidence) = match property {
            Property::Stratified if weak.0 == Answer::Unknown && strict.0 == Answer::Yes => {
                strict.clone()
            }
            Property::Stratified => weak.clone(),
            Property::StrictlyStratified if strict.0 == Answer::Unknown && weak.0 == Answer::No => {
                weak.clone()
            }
            Property::StrictlyStratified => strict.clone(),
            _ if is_broken => (Answer::No, Vec::new()),
            Property::Congruence => {
                (if strict.0 == Answer::Yes { Answer::Yes } else { weak.0 }, Vec::new())
            }
            _ => (Answer::Yes, Vec::new()),
        };
        Verdict { property, answer, evidence }
    };
    Ok(Checked { verdicts: Property::ALL.map(verdict).into(), violations })
}

/// The rules and definitions, without the facts.
pub(crate) fn rules(specification: &Specification) -> Vec<Arc<Rule>> {
    specification
        .rules()
        .map(|rule| rule.0.clone())
        .filter(|rule| matches!(rule.conclusion, Conclusion::Transition(_)))
        .collect()
}

/// The parts of rules that break a format, in the order of the rules.
pub fn violations(specification: &Specification) -> Vec<Violation> {
    violations_of(specification, &rules(specification))
}

fn violations_of(specification: &Specification, rules: &[Arc<Rule>]) -> Vec<Violation> {
    let (is_classic, inspected) = (is_classic(specification), Inspected::new(specification));
    rules.iter().flat_map(|rule| format::violations(rule, is_classic, &inspected)).collect()
}

/// Whether the specification can build no distribution other than Dirac.
pub(crate) fn is_classic(specification: &Specification) -> bool {
    let mixes = |body: &ptss_core::Body| body.exprs().any(|expr| body[expr].kind == Kind::Mixture);
    !specification
        .operators()
        .any(|operator| specification.operator(operator).arguments.contains(&Sort::Dist))
        && !specification.rules().any(|(rule, _)| mixes(&rule.body))
        && !specification.definitions().any(|definition| mixes(&definition.function.body))
}
