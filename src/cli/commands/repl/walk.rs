//! Stepping through a system in the REPL. States are kept as text, so a walk outlives edits.

use fastrand::Rng;
use ptss_core::{Limit, Rational};
use ptss_frontend::{Branch, Line, Report, Severity};
use ptss_session::Session;

pub(crate) struct Walk {
    /// The states visited, the current one last.
    path: Vec<String>,
    rng: Rng,
    /// A seed that the user did not choose, and has not been told yet.
    unannounced: Option<u64>,
}

/// Each way to leave a state: a transition, and one branch of its target.
fn steps(lines: &[Line]) -> impl Iterator<Item = (&Line, &Branch)> {
    lines.iter().flat_map(|line| line.branches.iter().map(move |branch| (line, branch)))
}

fn describe(line: &Line, branch: &Branch) -> String {
    let outcome = match line.branches.len() {
        1 => branch.text.clone(),
        _ => format!("{}: {}", branch.probability, branch.text),
    };
    let mut text = String::new();
    let target = [(outcome.as_str(), Rational::ONE)].into_iter();
    ptss_frontend::print_transition(line.undefined, "", &line.label, target, &mut text);
    text + "\n"
}

impl Walk {
    pub(crate) fn new(seed: Option<u64>) -> Self {
        let chosen = seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
        Self {
            path: Vec::new(),
            rng: Rng::with_seed(chosen),
            unannounced: seed.is_none().then_some(chosen),
        }
    }

    pub(crate) fn seed(&mut self, seed: u64) -> String {
        (self.rng, self.unannounced) = (Rng::with_seed(seed), None);
        String::new()
    }

    /// Makes a move, or stays where it was if that fails.
    pub(crate) fn attempt(
        &mut self,
        action: impl FnOnce(&mut Self) -> Result<String, Report>,
    ) -> Result<String, Report> {
        let before = (self.path.clone(), self.rng.clone(), self.unannounced);
        action(self).inspect_err(|_| (self.path, self.rng, self.unannounced) = before)
    }

    /// Starts at `term`, or at the first root if that is empty.
    pub(crate) fn start(&mut self, session: &mut Session, term: &str) -> Result<String, Report> {
        let root = if term.is_empty() { session.first_root()? } else { Some(term.to_owned()) };
        self.path = vec![
            session
                .step(&root.ok_or_else(|| Report::error("there is no root; write `:walk TERM`"))?)?
                .0,
        ];
        self.menu(session)
    }

    pub(crate) fn back(&mut self, session: &mut Session) -> Result<String, Report> {
        if self.path.len() < 2 {
            return Err(Report::error("there is no step to take back"));
        }
        self.path.pop();
        self.menu(session)
    }

    pub(crate) fn choose(&mut self, session: &mut Session, number: u64) -> Result<String, Report> {
        let lines = self.lines(session)?;
        let step = (1..).zip(steps(&lines)).find(|(position, _)| *position == number);
        let (_, (_, branch)) =
            step.ok_or_else(|| Report::error(format!("there is no step {number} from here")))?;
        self.path.push(branch.text.clone());
        self.menu(session)
    }

    /// Takes true transitions, each as likely as the next, and draws their targets.
    pub(crate) fn wander(&mut self, session: &mut Session, count: u64) -> Result<String, Report> {
        if self.path.is_empty() {
            self.start(session, "")?;
        }
        let mut text =
            self.unannounced.take().map_or_else(String::new, |seed| format!("seed {seed}\n"));
        for taken in 0..count {
            let mut lines = self.lines(session).map_err(|report| {
                // The state that the walk happened to be in is not the cause.
                match session.specification().settings().monitor.reason() {
                    Some(Limit::Interrupted) => Report::plain(
                        Severity::Limit,
                        format!("interrupted after {taken} steps; the walk stays where it began"),
                    ),
                    _ => report,
                }
            })?;
            lines.retain(|line| !line.undefined);
            let Some(line) = self.rng.choice(&lines) else { break };
            let draw = Rational::from(self.rng.i64(0..i64::MAX)).checked_div(&i64::MAX.into());
            let mut mass = Rational::ZERO;
            let passes_draw = |branch: &&Branch| {
                mass = &mass + &branch.probability;
                Some(&mass) > draw.as_ref()
            };
            let branch =
                line.branches.iter().find(passes_draw).expect("the probabilities sum to 1");
            text += &describe(line, branch);
            self.path.push(branch.text.clone());
        }
        Ok(text + &self.menu(session)?)
    }

    fn lines(&self, session: &mut Session) -> Result<Vec<Line>, Report> {
        Ok(session.step(self.path.last().ok_or_else(|| Report::error("start with `:walk`"))?)?.1)
    }

    fn menu(&self, session: &mut Session) -> Result<String, Report> {
        let lines = self.lines(session)?;
        let state = self.path.last().map_or("", String::as_str);
        let mut text = format!(
            "at {state}{}\n",
            if lines.is_empty() { ", which has no transitions" } else { "" }
        );
        text.extend(
            (1..)
                .zip(steps(&lines))
                .map(|(number, (line, branch))| format!("{number:>4}  {}", describe(line, branch))),
        );
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use ptss_frontend::{Settings, Text};

    use super::*;

    #[test]
    fn an_interrupted_walk_blames_no_term() {
        let text = Text::Given("label a  op P  rule r: P -a-> P  init P".to_owned());
        let options = ptss_dataflow::Options {
            workers: std::num::NonZeroUsize::MIN,
            general: false,
            depth: None,
        };
        let mut session = Session::new(&text, Settings::new(&[]), options, None);
        session.reload(|_| Ok(())).unwrap();
        let mut walk = Walk::new(Some(0));
        walk.start(&mut session, "").unwrap();
        session.specification().settings().monitor.stop(Limit::Interrupted);
        let said = walk.wander(&mut session, 9).unwrap_err().uncoloured();
        assert!(said.contains("interrupted after 0 steps") && !said.contains('P'), "{said}");
    }
}
