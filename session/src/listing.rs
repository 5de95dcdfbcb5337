//! What an edit did, in canonical order.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use ptss_core::{ClosedDenial, Outcome, Summary};
use ptss_dataflow::{Difference, StateChange};
use ptss_frontend::{Lister, Specification, WriteError};

use crate::rows::Row;

/// Each need between groups that have no stratum, with whether it is negative.
pub(crate) type Dependencies = HashSet<(ClosedDenial, ClosedDenial, bool)>;

/// One half of a difference.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// What came.
    Added,
    /// What went.
    Removed,
}

/// The outcome of an edit. Nothing is printed until it is asked for.
pub struct Listing<'a> {
    pub(crate) specification: &'a Specification,
    pub(crate) dependencies: &'a Dependencies,
    pub(crate) difference: Difference,
    pub(crate) has_view: bool,
    /// The changed states with their text, sorted.
    pub(crate) states: Option<Vec<(String, StateChange)>>,
    /// Whether an operator or a label was declared anew, so that different records may print alike.
    pub(crate) is_redeclared: bool,
    /// In that case, the rows that came and those that went, less those that did both.
    pub(crate) net: Option<[Vec<Row>; 2]>,
    /// The edits so far.
    pub epoch: u64,
    /// The size of the system now.
    pub summary: Summary,
}

impl Listing<'_> {
    /// The queries that were evaluated for it.
    pub fn evaluated(&self) -> u64 {
        self.difference.evaluated
    }

    /// Whether it has no rows at all.
    pub fn is_empty(&mut self) -> bool {
        self.count(Sign::Added) + self.count(Sign::Removed) == 0
    }

    /// The number of rows on one side.
    pub fn count(&mut self, sign: Sign) -> usize {
        // If printing is stopped by a limit, so is whoever goes on to list the rows.
        if let Ok(Some(rows)) = self.net(sign) {
            return rows.len();
        }
        if self.has_view {
            let is_row = |record: &&(_, isize)| {
                !matches!(record.0, ptss_fixpoints::Derived::Dependency(..))
                    && (record.1 > 0) == (sign == Sign::Added)
            };
            return self.difference.derived.iter().filter(is_row).count();
        }
        self.difference
            .states()
            .map(
                |change| {
                    if sign == Sign::Added { change.added.len() } else { change.removed.len() }
                },
            )
            .sum()
    }

    /// Visits the rows of one side: those of the view if there is one, and otherwise transitions.
    pub fn rows(
        &mut self,
        sign: Sign,
        visit: impl FnMut(Row) -> std::io::Result<()>,
    ) -> Result<(), WriteError> {
        match self.net(sign)? {
            Some(rows) => Ok(rows.iter().cloned().try_for_each(visit)?),
            None => self.records(sign, visit),
        }
    }

    fn net(&mut self, sign: Sign) -> Result<Option<&[Row]>, WriteError> {
        if self.is_redeclared && self.net.is_none() {
            let mut signs = [Vec::new(), Vec::new()];
            for (sign, rows) in [Sign::Added, Sign::Removed].into_iter().zip(&mut signs) {
                self.records(sign, |row| {
                    let mut text = String::new();
                    row.text(&mut text);
                    rows.push((text, row));
                    Ok(())
                })?;
            }
            let only = |ours: usize| {
                let theirs: HashSet<&String> = signs[1 - ours].iter().map(|row| &row.0).collect();
                signs[ours]
                    .iter()
                    .filter(|row| !theirs.contains(&row.0))
                    .map(|row| row.1.clone())
                    .collect()
            };
            self.net = Some([0, 1].map(only));
        }
        Ok(self.net.as_ref().map(|net| &net[usize::from(sign == Sign::Removed)][..]))
    }

    fn records(
        &mut self,
        sign: Sign,
        mut visit: impl FnMut(Row) -> std::io::Result<()>,
    ) -> Result<(), WriteError> {
        let mut lister = Lister::new(self.specification);
        let stopped = WriteError::stopped(self.specification);
        if self.has_view {
            let records = self
                .difference
                .derived
                .iter()
                .filter(|(_, change)| (*change > 0) == (sign == Sign::Added));
            let rows = records.filter_map(|(record, _)| Row::of(&mut lister, record).transpose());
            let mut rows = rows.collect::<Outcome<Vec<_>>>().map_err(&stopped)?;
            rows.sort_unstable();
            return Ok(rows.into_iter().try_for_each(visit)?);
        }
        if self.states.is_none() {
            let states =
                self.difference.states().map(|change| Ok((lister.term(change.state)?, change)));
            let states = self.states.insert(states.collect::<Outcome<_>>().map_err(&stopped)?);
            states.sort_unstable_by(|left, right| left.0.cmp(&right.0));
        }
        for (source, change) in self.states.iter().flatten() {
            let transitions = if sign == Sign::Added { &change.added } else { &change.removed };
            for line in lister.lines(transitions.iter().copied()).map_err(&stopped)? {
                visit(Row::Transition(source.clone(), line))?;
            }
        }
        Ok(())
    }

    /// In the view of strata: a cycle through a negative premise, a step a line, or nothing.
    pub fn cycle(&self) -> Result<Vec<String>, WriteError> {
        cycle(&mut Lister::new(self.specification), self.dependencies)
            .map_err(WriteError::stopped(self.specification))
    }
}

/// The shortest cycle through the negative premise whose text comes first.
fn cycle(lister: &mut Lister, dependencies: &Dependencies) -> Outcome<Vec<String>> {
    let mut edges = Vec::new();
    for &(from, to, is_negative) in dependencies {
        edges.push((
            format!("{} needs {}", lister.arrow(from, false)?, lister.arrow(to, is_negative)?),
            from,
            to,
            is_negative,
        ));
    }
    edges.sort_unstable();
    let mut graph = DiGraphMap::<ClosedDenial, usize, foldhash::fast::RandomState>::default();
    for (position, &(_, from, to, _)) in edges.iter().enumerate() {
        if !graph.contains_edge(from, to) {
            graph.add_edge(from, to, position);
        }
    }
    let components = kosaraju_scc(&graph).into_iter().enumerate();
    let component: HashMap<_, _> = components
        .flat_map(|(number, groups)| groups.into_iter().map(move |group| (group, number)))
        .collect();
    let Some(first) = edges
        .iter()
        .position(|(_, from, to, is_negative)| *is_negative && component[from] == component[to])
    else {
        return Ok(Vec::new());
    };
    let (_, start, next, _) = edges[first];
    // For each group met, the edge that led to it.
    let mut met = HashMap::from_iter([(next, first)]);
    let mut queue = VecDeque::from([next]);
    while let Some(group) = queue.pop_front() {
        for (_, to, &position) in graph.edges(group) {
            met.entry(to).or_insert_with(|| {
                queue.push_back(to);
                position
            });
        }
    }
    let back = std::iter::successors(Some(met[&start]), |&edge| {
        (edge != first).then(|| met[&edges[edge].1])
    });
    let mut steps: Vec<String> = back.map(|edge| edges[edge].0.clone()).collect();
    steps.reverse();
    Ok(steps)
}
