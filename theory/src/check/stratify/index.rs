//! An integer index as a measure, as in `P[n - 1] -/a-> => P[n] -a-> …`.
//!
//! The measure of a term is the greatest index of an operator that rules can come to test in it. An
//! `int` has 64 bits, and an instance that overflows does not exist, so no index falls for ever.

use ptss_core::{Operator, Rational, Sort};

use super::linear::{Facts, Linear};
use super::needs::{Need, Parts};
use crate::Set;
use crate::terms::{Head, Id, Terms};

/// The most positions among the integer indices that are tried.
const POSITIONS: usize = 8;

#[derive(Clone, Copy)]
struct Measure {
    is_of_labels: bool,
    /// A position among the integer indices, or `None` for their sum.
    position: Option<usize>,
    is_rising: bool,
}

/// The operators whose index counts, and the arguments that rules test.
#[derive(Default)]
struct Scope {
    indexed: Set<Operator>,
    tested: Set<(Operator, usize)>,
}

/// Drops the needs at which some index falls while it rises at none, and describes that index.
pub(super) fn settle(terms: &Terms, needs: &mut Vec<Need>) -> Option<String> {
    let positions = (0..POSITIONS).map(Some).chain([None]);
    let mut measures = positions.flat_map(|position| {
        [(false, false), (true, false), (false, true), (true, true)]
            .map(|(is_of_labels, is_rising)| Measure { is_of_labels, position, is_rising })
    });
    let (measure, falls) =
        measures.find_map(|measure| Some((measure, measure.falls(terms, needs)?)))?;
    let mut falls = falls.into_iter();
    needs.retain(|_| falls.next() == Some(false));
    let index = measure.position.map_or("the sum of the integer indices".to_owned(), |position| {
        format!("integer index {}", position + 1)
    });
    let owner = if measure.is_of_labels { "label" } else { "operators" };
    let direction = if measure.is_rising { "rises" } else { "falls" };
    Some(format!("{index} of the {owner}, which {direction} within its 64 bits"))
}

impl Measure {
    /// For each need, whether it falls. `None` if one may rise, or none falls.
    fn falls(self, terms: &Terms, needs: &[Need]) -> Option<Vec<bool>> {
        let mut scope = Scope::default();
        for need in needs {
            let Parts { conclusion, premise, .. } = Parts::of(terms, need.node);
            if !terms.is_variable(terms[premise].children[0]) {
                scope.indexed.extend(terms.operator_of(terms[conclusion].children[0]));
            }
        }
        // Each pass may find further arguments tested, and so has to look deeper into the premises.
        loop {
            let tested = scope.tested.len();
            let falls = needs.iter().map(|need| self.compare(terms, need, &mut scope));
            let falls = falls.collect::<Option<Vec<_>>>()?;
            if scope.tested.len() == tested {
                return falls.contains(&true).then_some(falls);
            }
        }
    }

    /// Whether it falls from the conclusion to the premise; `None` if it may rise.
    fn compare(self, terms: &Terms, need: &Need, scope: &mut Scope) -> Option<bool> {
        let Parts { conditions, conclusion, premise, .. } = Parts::of(terms, need.node);
        let [above, below] = [conclusion, premise].map(|literal| {
            let part = terms[literal].children[usize::from(self.is_of_labels)];
            // A label and its complement have one measure.
            if matches!(terms[part].head, Head::Unary(_)) { terms[part].children[0] } else { part }
        });
        if terms.walk(below, |_| true).any(|id| terms[id].head == Head::Wildcard) {
            return None;
        } else if above == below {
            return Some(false);
        }
        let mut facts = Facts::default();
        for &condition in terms[conditions].children.iter() {
            facts.assume(terms, condition, true);
        }
        let own = self.value(terms, above, scope, &mut facts);
        let mut falls = own.is_some();
        let mut stack = vec![(below, facts)];
        while let Some((id, mut facts)) = stack.pop() {
            let children = &terms[id].children;
            if let Some(value) = self.value(terms, id, scope, &mut facts) {
                let own = own.as_ref().filter(|own| facts.proves(&value, own, 0))?;
                falls &= facts.proves(&value, own, 1);
            }
            match terms[id].head {
                Head::Label(_) => {}
                Head::Var(_) if !self.is_of_labels => {
                    let position =
                        terms[above].children.iter().position(|&argument| argument == id)?;
                    scope.tested.insert((terms.operator_of(above)?, position));
                    falls = false;
                }
                Head::Apply(operator) => {
                    let tested =
                        (0..children.len()).filter(|&at| scope.tested.contains(&(operator, at)));
                    stack.extend(tested.map(|at| (children[at], facts.clone())));
                }
                Head::Fold { operator, .. } if !scope.indexed.contains(&operator) => {
                    stack.push((children[children.len() - 1], facts));
                }
                Head::For => {
                    facts.assume_in(terms, children[0], children[1]);
                    stack.push((children[2], facts));
                }
                Head::Guard => {
                    facts.assume(terms, children[0], true);
                    stack.push((children[1], facts));
                }
                Head::OrElse => stack.extend(children.iter().map(|&child| (child, facts.clone()))),
                Head::If if !self.is_of_labels => {
                    for (branch, holds) in [(children[1], true), (children[2], false)] {
                        let mut facts = facts.clone();
                        facts.assume(terms, children[0], holds);
                        stack.push((branch, facts));
                    }
                }
                _ => return None,
            }
        }
        Some(falls)
    }

    /// The measure that a label or an operator has of its own. Without one it is below all that do.
    fn value(self, terms: &Terms, id: Id, scope: &Scope, facts: &mut Facts) -> Option<Linear> {
        match terms[id].head {
            Head::Label(_) => {}
            Head::Apply(operator) if scope.indexed.contains(&operator) => {}
            _ => return None,
        }
        let integers = terms[id].children.iter().filter(|&&child| terms[child].sort == Sort::Int);
        let counted =
            integers.enumerate().filter(|(at, _)| self.position.is_none_or(|own| own == *at));
        let sign = Rational::from(if self.is_rising { -1 } else { 1 });
        counted.fold(None, |sum: Option<Linear>, (_, &index)| {
            Some(sum.unwrap_or_default().plus(&sign, &facts.linear(terms, index)))
        })
    }
}
