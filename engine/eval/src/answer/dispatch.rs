//! Runs all the de Simone rules of an operator at once, from tables of labels.
//!
//! What such a rule does with a transition depends only on the term's head and on labels. So the
//! interpreter runs it once for each head and label, and after that a transition of an argument
//! costs one look-up. Anything unusual, a fault for one, is left to the interpreter.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use ptss_core::{
    Distribution, Entries, Entry, Head, Label, LabelFilter, PlanId, QueryParts, Selector, Target,
    Term,
};
use smallvec::SmallVec;

use super::Program;
use super::probe::Probe;
use super::program::DeSimoneRules;
use super::unbuilt::UnbuiltTransition;
use crate::code::Machine;
use crate::plan::TargetForm;

/// The routes that are found without probing a map.
const LINES: usize = 1 << 10;

/// A map that has this many entries starts again, since heads and labels may never repeat.
const CAPACITY: usize = 1 << 16;

/// The most pairs of transitions that a guess looks at, and the most that it joins.
const GUESSED_PAIRS: usize = 1024;
const GUESSED_JOINS: usize = 64;

/// So many joins in one answer are most likely offers of values, of which few are taken up.
const DEFERRED_JOINS: usize = 4;

const NO_LABEL: Label = Label(0);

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
            partner: Selector::ALL,
            partners: LabelFilter::default(),
        }
    }
}

/// What the rules of one head do with a label of each argument.
#[derive(Clone, Copy)]
enum Synchronisation {
    Nothing,
    Label(Label),
    Unusual,
}

/// The entries of a second argument with which a label joins under a head. That depends only on the
/// labels of its answer, and few lists of labels occur.
#[derive(Default)]
struct Partners {
    offers: IndexSet<Box<[Label]>, RandomState>,
    /// For a head, a label and a position in `offers`, a part of `joins`.
    known: HashMap<(Head, Label, u32), (u32, u32)>,
    /// The position of an entry, and the label that results.
    joins: Vec<(u8, Label)>,
    /// The labels in `offers`, and those of the answer at hand.
    size: usize,
    labels: Vec<Label>,
}

impl Partners {
    /// The position of an answer's labels in `offers`.
    #[inline]
    fn offer(&mut self, answer: Entries) -> u32 {
        if self.known.len().max((self.size + self.joins.len()) / 4) >= CAPACITY {
            *self = Self::default();
        }
        self.labels.clear();
        self.labels.extend(answer.iter().map(|entry| entry.label()));
        self.offers.get_index_of(&self.labels[..]).unwrap_or_else(|| {
            self.size += self.labels.len();
            self.offers.insert_full(self.labels[..].into()).0
        }) as u32
    }
}

#[derive(Default)]
pub(super) struct DispatchTable {
    /// The version of the program that the tables are for.
    version: u64,
    lines: Vec<Route>,
    partners: Partners,
    routes: HashMap<u64, Route>,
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
        let mut joining = SmallVec::<[(usize, Selector); 8]>::new();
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
                let route = self.route(call, head, position, entry.label());
                let mut target = Target::Deferred { position, address: first + at as u32 };
                if route.is_unusual {
                    return None;
                } else if route.forwards {
                    target =
                        Target::Built(call.machine.writer.force(answer.lazy(argument, at, entry)));
                }
                // Written either way, since whether a label passes cannot be predicted.
                out[passed] = Entry::new(route.label, target).undefined_if(entry.is_undefined());
                passed += usize::from(route.passes);
                if route.partners.meets(offers) {
                    joining.push((at, route.partner));
                }
            }
            entries.truncate(start + passed);
        }
        if joining.is_empty() { Some(()) } else { self.join(call, head, &joining, entries) }
    }

    /// Joins these entries of the first argument, each with those of the second that it asks for.
    #[inline]
    fn join(
        &mut self,
        call: &mut Call,
        head: Head,
        joining: &[(usize, Selector)],
        entries: &mut Vec<Entry>,
    ) -> Option<()> {
        let [Some((left, lefts)), Some((right, rights))] = call.arguments else { return None };
        let is_guess = matches!(call.purpose, Purpose::Guess);
        if is_guess && joining.len() * rights.len() > GUESSED_PAIRS {
            return None;
        }
        let mut joins = SmallVec::<[(usize, u8, Label); 16]>::new();
        let offer = self.partners.offer(rights);
        for &(at, partner) in joining {
            let key = (head, lefts.get(at).label(), offer);
            let (start, end) = match self.partners.known.get(&key) {
                Some(&known) => known,
                None => self.learn_partners(call, key, partner, rights)?,
            };
            for &(other, label) in &self.partners.joins[start as usize..end as usize] {
                joins.push((at, other, label));
            }
        }
        if is_guess && joins.len() > GUESSED_JOINS {
            return None;
        }
        let defers = joins.len() >= DEFERRED_JOINS && !matches!(call.purpose, Purpose::Goal(_));
        let mut pairs = SmallVec::<[_; 8]>::new();
        let mut places = SmallVec::<[_; 8]>::new();
        for &(at, other, label) in &joins {
            let [ours, theirs] = [lefts.get(at), rights.get(other.into())];
            let is_undefined = ours.is_undefined() || theirs.is_undefined();
            let targets = [lefts.lazy(left, at, ours), rights.lazy(right, other.into(), theirs)];
            if defers && let Some(target) = call.machine.writer.defer_join(targets) {
                entries.push(Entry::new(label, target).undefined_if(is_undefined));
                continue;
            }
            let targets = targets.map(|target| call.machine.writer.force(target));
            if let Purpose::Goal(Some(all)) = &mut call.purpose {
                let postponed = UnbuiltTransition { label, is_undefined, arguments: targets };
                if postponed.is_narrow(call.machine.store, call.machine.runtime.limits.branching) {
                    all.push(postponed);
                    continue;
                }
            }
            let target = match targets.map(Distribution::as_dirac) {
                [Some(first), Some(second)] => {
                    pairs.push([head.0, first.0, second.0]);
                    places.push(entries.len());
                    first.into()
                }
                _ if is_guess => return None,
                _ => call.machine.pair(head, targets).ok()?,
            };
            entries.push(Entry::new(label, Target::Built(target)).undefined_if(is_undefined));
        }
        call.machine.writer.terms(&pairs, |pair, term| {
            entries[places[pair]] = entries[places[pair]].built(term.into());
        });
        Some(())
    }

    /// Finds the entries of `rights` that a label joins with.
    #[inline(never)]
    fn learn_partners(
        &mut self,
        call: &mut Call,
        key @ (head, ours, _): (Head, Label, u32),
        partner: Selector,
        rights: Entries,
    ) -> Option<(u32, u32)> {
        let start = self.partners.joins.len() as u32;
        let near = rights.near(partner);
        let skipped = (near.address()? - rights.address()?) as usize;
        for (position, theirs) in near.iter().enumerate() {
            if !call.machine.writer.selects(partner, theirs.label()) {
                continue;
            }
            let label = match self.synchronisation(call, (head, ours, theirs.label())) {
                Synchronisation::Label(label) => label,
                Synchronisation::Nothing => continue,
                Synchronisation::Unusual => return None,
            };
            self.partners.joins.push((u8::try_from(skipped + position).ok()?, label));
        }
        let found = (start, self.partners.joins.len() as u32);
        self.partners.known.insert(key, found);
        Some(found)
    }

    #[inline(always)]
    fn route(&mut self, call: &mut Call, head: Head, position: usize, label: Label) -> &Route {
        let key = u64::from(head.0) << 32 | u64::from(label.0) << 1 | position as u64;
        let line = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as usize % LINES;
        if self.lines[line].key != key {
            self.lines[line] = self.learn_route(call, key, position, label);
        }
        &self.lines[line]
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
            route
        })
    }

    #[inline]
    fn synchronisation(&mut self, call: &mut Call, key: (Head, Label, Label)) -> Synchronisation {
        self.synchronisations
            .get(&key)
            .copied()
            .unwrap_or_else(|| self.learn_synchronisation(call, key))
    }

    #[cold]
    fn learn_synchronisation(
        &mut self,
        call: &mut Call,
        key: (Head, Label, Label),
    ) -> Synchronisation {
        let mut synchronisation = Synchronisation::Nothing;
        let labels = [key.1, key.2];
        for &(plan, _) in call.de_simone.rules.iter().filter(|rule| rule.1.form == TargetForm::Join)
        {
            let probe = call.probe(plan, &labels);
            synchronisation = match (synchronisation, &probe.conclusions[..]) {
                _ if probe.has_failed => Synchronisation::Unusual,
                (synchronisation, []) => synchronisation,
                (Synchronisation::Nothing, &[label]) => Synchronisation::Label(label),
                _ => Synchronisation::Unusual,
            };
        }
        if self.synchronisations.len() >= CAPACITY {
            self.synchronisations.clear();
        }
        self.synchronisations.insert(key, synchronisation);
        synchronisation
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
