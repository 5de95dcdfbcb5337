//! Runs all the de Simone rules of an operator at once, from tables of labels.
//!
//! What such a rule does with a transition depends only on the term's head and on labels. So the
//! interpreter runs it once for each head and label, and after that a transition of an argument
//! costs one look-up. Anything unusual, a fault for one, is left to the interpreter.

mod joins;

use foldhash::HashMap;
use ptss_core::{
    Entries, Entry, Head, Label, LabelFilter, PlanId, QueryParts, Selector, Target, Term,
};
use smallvec::SmallVec;

use self::joins::{Joining, Partners, Synchronisation};
use super::Program;
use super::probe::Probe;
use super::program::DeSimoneRules;
use super::unbuilt::UnbuiltTransition;
use crate::code::Machine;
use crate::plan::TargetForm;

/// The routes that are found without probing a map.
const LINES: usize = 1 << 12;

/// A map that has this many entries starts again, since heads and labels may never repeat.
const CAPACITY: usize = 1 << 16;

const NO_LABEL: Label = Label(0);
const NO_HEAD: Head = Head(0);

/// What the rules of one head do with one label of one argument. It is computed once, by the interpreter.
#[derive(Clone, Copy)]
struct Route {
    key: u64,
    /// The conclusion's label, if `passes`.
    label: Label,
    passes: bool,
    /// Whether the target leaves the operator behind.
    forwards: bool,
    /// Whether it takes the interpreter.
    is_unusual: bool,
    /// The last head that was looked at as [`Call::wrapper`], and whether it is sure to drop `label`.
    wrapper: Head,
    is_dropped: bool,
    /// Its place among the routes that may join.
    rank: u8,
    /// The labels of the second argument with which it may join.
    partner: Selector,
    partners: LabelFilter,
}

impl Route {
    fn none(key: u64) -> Self {
        Self {
            key,
            label: NO_LABEL,
            passes: false,
            forwards: false,
            is_unusual: false,
            wrapper: NO_HEAD,
            is_dropped: false,
            rank: 0,
            partner: Selector::ALL,
            partners: LabelFilter::default(),
        }
    }
}

#[derive(Default)]
pub(super) struct DispatchTable {
    /// The version of the program that the tables are for.
    version: u64,
    lines: Vec<Route>,
    partners: Partners,
    routes: HashMap<u64, Route>,
    /// How many routes have a rank of their own. Any further ones have 0.
    ranks: u8,
    synchronisations: HashMap<(Head, Label, Label), Synchronisation>,
}

/// The term being answered, and what it takes to learn a route.
pub(super) struct Call<'a, 's> {
    pub(super) machine: &'a mut Machine<'s>,
    pub(super) program: &'a Program,
    pub(super) de_simone: &'a DeSimoneRules,
    pub(super) goal: QueryParts,
    /// The argument terms with their answers, where a rule has a premise on them.
    pub(super) arguments: [Option<(Term, Entries<'s>)>; 2],
    pub(super) purpose: Purpose<'a>,
    /// The head of a term that alone will read the answer. What that is known to drop is left out.
    pub(super) wrapper: Option<Head>,
}

/// What an answer is for, which decides what becomes of its joins.
pub(super) enum Purpose<'a> {
    /// Nobody has asked for all the transitions, so none may be costly.
    Guess,
    /// A premise, which may need few of the targets.
    Premise,
    /// A goal, with where to leave joins unbuilt if that is wanted.
    Goal(Option<&'a mut Vec<UnbuiltTransition>>),
}

/// The key of a route, and its line.
#[inline(always)]
fn place(head: Head, position: usize, label: Label) -> (u64, usize) {
    let key = u64::from(head.0) << 32 | u64::from(label.0) << 1 | position as u64;
    (key, (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - LINES.ilog2())) as usize)
}

impl DispatchTable {
    /// Adds the conclusions of the de Simone rules to `entries`. `None`, with some of them added, if
    /// the interpreter has to do it.
    #[inline]
    pub(super) fn connect(&mut self, call: &mut Call, entries: &mut Vec<Entry>) -> Option<()> {
        if self.version != call.program.version {
            *self = Self { version: call.program.version, ..Self::default() };
            self.lines = vec![Route::none(0); LINES];
        }
        let head = call.machine.store.head(call.goal.term);
        let offers = call.arguments[1].filter(|_| call.de_simone.has_joins);
        let offers = offers.map_or_else(LabelFilter::default, |(_, answer)| answer.label_filter());
        let mut joining = SmallVec::<[Joining; 32]>::new();
        for position in 0..2 {
            let Some((argument, answer)) = call.arguments[position] else { continue };
            let first = answer.address()?;
            let start = entries.len();
            let mut passed = 0;
            // What comes before a rule's first premise runs, and may fault, with no transition too.
            if answer.is_empty() && self.route(call, head, position, NO_LABEL).is_unusual {
                return None;
            }
            entries.resize(start + answer.len(), Entry::row(NO_LABEL));
            let out = &mut entries[start..];
            for (at, entry) in answer.iter().enumerate() {
                let mut route = self.route(call, head, position, entry.label());
                if call.wrapper.is_some_and(|wrapper| wrapper != route.wrapper) {
                    route = self.learn_wrapper(call, head, position, entry.label());
                }
                let mut target = Target::Deferred { position, address: first + at as u32 };
                if route.is_unusual {
                    return None;
                } else if route.forwards {
                    target =
                        Target::Built(call.machine.writer.force(answer.lazy(argument, at, entry)));
                }
                // Written either way, since whether a label passes cannot be predicted.
                out[passed] = Entry::new(route.label, target).undefined_if(entry.is_undefined());
                passed += usize::from(route.passes & !(route.is_dropped & call.wrapper.is_some()));
                if route.partners.meets(offers) {
                    joining.push(Joining { at, rank: route.rank, partner: route.partner });
                }
            }
            entries.truncate(start + passed);
        }
        if joining.is_empty() { Some(()) } else { self.join(call, head, &joining, entries) }
    }

    #[inline(always)]
    fn route(&mut self, call: &mut Call, head: Head, position: usize, label: Label) -> &Route {
        let (key, line) = place(head, position, label);
        if self.lines[line].key != key {
            self.lines[line] = self.learn_route(call, key, position, label);
        }
        &self.lines[line]
    }

    /// Updates a route that has just been looked up, if the wrapper has met its label before.
    #[inline(never)]
    fn learn_wrapper(&mut self, call: &Call, head: Head, position: usize, label: Label) -> &Route {
        let route = &mut self.lines[place(head, position, label).1];
        let wrapper = call.wrapper.unwrap_or(NO_HEAD);
        let above = self.routes.get(&place(wrapper, 0, route.label).0);
        route.is_dropped = above.is_some_and(|above| !above.passes && !above.is_unusual);
        route.wrapper = if above.is_some() || !route.passes { wrapper } else { NO_HEAD };
        route
    }

    #[cold]
    fn learn_route(&mut self, call: &mut Call, key: u64, position: usize, label: Label) -> Route {
        if self.routes.len() >= CAPACITY {
            self.routes.clear();
        }
        *self.routes.entry(key).or_insert_with(|| {
            let mut route = Route::none(key);
            let labels = Some(label).filter(|&given| given != NO_LABEL);
            for &(plan, de_simone) in
                call.de_simone.rules.iter().filter(|rule| rule.1.position == position)
            {
                let probe = call.probe(plan, labels.as_slice());
                route.is_unusual |= probe.has_failed;
                route.is_unusual |= probe.conclusions.len() > 1;
                for label in probe.conclusions {
                    let effect = (label, de_simone.form == TargetForm::Forward);
                    route.is_unusual |= route.passes && (route.label, route.forwards) != effect;
                    (route.label, route.forwards) = effect;
                    route.passes = true;
                }
                for selector in probe.unanswered {
                    let is_only = route.partners.is_empty() || route.partner == selector;
                    route.partner = if is_only { selector } else { Selector::ALL };
                    route.partners = LabelFilter::of(route.partner);
                }
            }
            if !route.partners.is_empty() && self.ranks < u8::MAX {
                self.ranks += 1;
                route.rank = self.ranks;
            }
            route
        })
    }
}

impl Call<'_, '_> {
    #[inline]
    pub(super) fn note_reads(&mut self) {
        for (argument, _) in self.arguments.into_iter().flatten() {
            self.machine.read(argument.into(), self.goal.query);
        }
    }

    fn probe<'l>(&mut self, plan: PlanId, labels: &'l [Label]) -> Probe<'l> {
        Probe::run(self.machine, self.program, plan, self.goal, labels)
    }
}
