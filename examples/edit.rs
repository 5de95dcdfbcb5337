//! Loads a specification, changes a definition while it runs, and prints the difference.

use ptss::{Edit, Options, Session};

fn main() -> Result<(), ptss::Error> {
    let (mut session, system) = Session::load("specs/die.ptss", &Options::default())?;
    println!("a fair die has {} states", system.states);

    let difference =
        session.apply(&Edit::default().add("def High = flip.{1/4: High1, 3/4: Done[6]}"))?;
    for transition in difference.removed.iter() {
        println!("- {transition}");
    }
    for transition in difference.added.iter() {
        println!("+ {transition}");
    }

    // It is no longer a state, but it still has its transitions.
    println!("{}", session.transitions("High2")?[0]);
    Ok(())
}
