//! The conditions on a member that a rule chooses from a set, by `y in Y`.

use foldhash::HashMap;
use ptss_core::{Expr, Kind, Premise, Var};

use super::{Binder, Inspector, Test, tests};

impl Inspector<'_> {
    /// The paper has the same premises on all members of a set, and uses the targets of one member only.
    pub(super) fn chosen_members(&mut self) {
        let body = self.body;
        let premises = &self.rule.premises.premises;
        let mut tested: HashMap<Var, Var> = HashMap::default();
        for premise in premises {
            let mut sources = Vec::new();
            if matches!(premise, Premise::Positive(_) | Premise::Negative(_) | Premise::ForAll(..))
            {
                sources = tests(premise).into_iter().map(|test| test.source).collect();
            }
            for (source, member) in sources.into_iter().flat_map(|source| {
                body.free_variables(source).into_iter().map(move |var| (source, var))
            }) {
                let Some(&Binder::Member(set)) = self.binders.get(&member) else { continue };
                if *tested.entry(set).or_insert(member) != member {
                    self.breaks(
                        body[source].origin,
                        format!(
                            "only one chosen member of `{}` may have premises of its own",
                            body[set].name
                        ),
                    );
                } else if !premises.iter().any(|block| self.is_instance(premise, block, set)) {
                    let member = &body[member].name;
                    let set = &body[set].name;
                    self.breaks(body[source].origin, format!("a premise on the member `{member}` must be an instance of one in the block of `{set}`"));
                }
            }
        }
        for premise in premises.iter().filter(|premise| matches!(premise, Premise::Block(..))) {
            let Premise::Block(ranges, _) = premise else { continue };
            let is_chosen = |var: &Var| {
                matches!(self.binders.get(var), Some(Binder::Member(_)))
                    && self.is_member(*var)
                    && !ranges.iter().any(|range| range.0 == *var)
            };
            let chosen = tests(premise).into_iter().find_map(|test| {
                Some((test.source, body.free_variables(test.source).into_iter().find(is_chosen)?))
            });
            if let Some((source, member)) = chosen {
                self.breaks(
                    body[source].origin,
                    format!("a block may not test the chosen member `{}`", body[member].name),
                );
            }
        }
    }

    pub(super) fn is_member(&self, var: Var) -> bool {
        self.rule
            .premises
            .premises
            .iter()
            .any(|premise| matches!(premise, Premise::Member(member, _) if *member == var))
    }

    /// Whether each test of `premise` is one of `block`'s, with chosen members for its elements.
    fn is_instance(&self, premise: &Premise, block: &Premise, set: Var) -> bool {
        let Premise::Block(ranges, _) = block else { return false };
        let body = self.body;
        let agrees = |general: Expr, special: Expr| {
            let mut stack = vec![(general, special)];
            while let Some((general, special)) = stack.pop() {
                let holds = match body[general].kind {
                    Kind::Wildcard => true,
                    Kind::Variable(var)
                        if let Some((_, of)) = ranges.iter().find(|range| range.0 == var) =>
                    {
                        body.as_variable(special).is_some_and(|variable| {
                            self.binders.get(&variable) == Some(&Binder::Member(*of))
                        })
                    }
                    // Data index families of premises, so a data variable stands for any value.
                    Kind::Variable(var) if body[var].sort.is_data() => true,
                    ref kind => {
                        stack.extend(
                            body[general]
                                .children
                                .iter()
                                .copied()
                                .zip(body[special].children.iter().copied()),
                        );
                        *kind == body[special].kind
                    }
                };
                if !holds {
                    return false;
                }
            }
            true
        };
        let is_in_block = |ours: &Test| {
            tests(block).iter().any(|theirs| {
                theirs.is_negative == ours.is_negative
                    && agrees(theirs.source, ours.source)
                    && agrees(theirs.label, ours.label)
            })
        };
        ranges.iter().any(|range| range.1 == set) && tests(premise).iter().all(is_in_block)
    }
}
