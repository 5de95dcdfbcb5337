//! What the states of a numbered system are called.

use ptss_core::Term;
use ptss_frontend::{Lister, Specification, WriteError};

use crate::Outcome;

/// The names of the states of a system.
pub enum Names<'s> {
    /// Only their numbers.
    Numbers,
    /// These texts.
    Texts(Vec<String>),
    /// These terms, which are printed when they are needed.
    Terms(&'s Specification, Vec<Term>),
}

impl Names<'_> {
    /// The name of a state.
    pub fn of(&self, state: u32) -> Outcome<String> {
        match self {
            Self::Numbers => Ok(state.to_string()),
            Self::Texts(texts) => Ok(texts[state as usize].clone()),
            Self::Terms(specification, terms) => specification.print(terms[state as usize]),
        }
    }

    /// A function that appends the name of a state, for a writer of all of them.
    pub(crate) fn printer(&self) -> impl FnMut(u32, &mut String) -> Result<(), WriteError> {
        let mut lister = None;
        move |state, out| {
            match self {
                Self::Numbers => out.push_str(itoa::Buffer::new().format(state)),
                Self::Texts(texts) => out.push_str(&texts[state as usize]),
                Self::Terms(specification, terms) => {
                    let lister = lister.get_or_insert_with(|| Lister::remembering(specification));
                    // Most writers name the states in order.
                    if let Some(&later) = terms.get(state as usize + 9) {
                        lister.printer.expect(later);
                    }
                    let printed = lister.append(terms[state as usize], out);
                    printed.map_err(WriteError::stopped(specification))?;
                }
            }
            Ok(())
        }
    }

    /// The names of some states, for a system that has only those.
    pub fn select(self, states: &[u32]) -> Self {
        match self {
            Self::Numbers => Self::Numbers,
            Self::Texts(texts) => {
                Self::Texts(states.iter().map(|&state| texts[state as usize].clone()).collect())
            }
            Self::Terms(specification, terms) => Self::Terms(
                specification,
                states.iter().map(|&state| terms[state as usize]).collect(),
            ),
        }
    }
}
