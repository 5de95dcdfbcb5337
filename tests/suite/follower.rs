//! A live session whose differences are added up.

use std::collections::BTreeSet;

use ptss_dataflow::Options;
use ptss_fixpoints::View;
use ptss_frontend::{Edit, Report, Settings, Text};
use ptss_session::{Listing, Session, Sign};

pub(crate) const VIEWS: [Option<View>; 4] =
    [None, Some(View::Instances), Some(View::Strata), Some(View::Closure)];

/// A session, and the sum of the differences that it has reported.
pub(crate) struct Follower {
    pub(crate) session: Session,
    pub(crate) rows: BTreeSet<String>,
    /// The queries evaluated for the last edit, and the transitions after it.
    pub(crate) evaluated: u64,
    pub(crate) transitions: i64,
}

fn absorb(rows: &mut BTreeSet<String>, listing: &mut Listing) -> Result<(u64, i64), Report> {
    for sign in [Sign::Removed, Sign::Added] {
        listing.rows(sign, |row| {
            let mut text = String::new();
            row.text(&mut text);
            let is_news =
                if sign == Sign::Added { rows.insert(text.clone()) } else { rows.remove(&text) };
            assert!(is_news, "`{text}` changes nothing");
            Ok(())
        })?;
    }
    Ok((listing.evaluated(), listing.summary.transitions + listing.summary.undefined))
}

impl Follower {
    pub(crate) fn new(text: &str, options: Options, view: Option<View>) -> Self {
        let mut session =
            Session::new(&Text::Given(text.to_owned()), Settings::new(&[]), options, view);
        let mut rows = BTreeSet::new();
        let loaded = session.reload(|listing| absorb(&mut rows, listing));
        let (evaluated, transitions) =
            loaded.unwrap_or_else(|report| panic!("{text}\n{}", report.text()));
        session.keep_history();
        Self { session, rows, evaluated, transitions }
    }

    pub(crate) fn attempt(
        &mut self,
        add: &[impl ToString],
        remove: &[impl ToString],
    ) -> Result<(), Report> {
        let edit = Edit {
            add: add.iter().map(ToString::to_string).collect(),
            remove: remove.iter().map(ToString::to_string).collect(),
        };
        (self.evaluated, self.transitions) =
            self.session.apply(&edit, |listing| absorb(&mut self.rows, listing))?;
        self.session.tidy()
    }

    /// Applies one statement, or removes it if it starts with `-`.
    #[track_caller]
    pub(crate) fn edit(&mut self, text: &str) {
        let outcome = match text.strip_prefix('-') {
            Some(removal) => self.attempt(&[""; 0], &[removal]),
            None => self.attempt(&[text], &[""; 0]),
        };
        outcome.unwrap_or_else(|report| panic!("{text}\n{}", report.text()));
    }

    pub(crate) fn undo(&mut self) {
        self.session.undo(|listing| absorb(&mut self.rows, listing)).unwrap();
    }
}
