//! The graphs, as the files that the contestants read, and random edits to them.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;

/// A source and a target.
pub(crate) type Move = (u32, u32);

pub(crate) const EDITS: usize = 200;

/// From each position there are 0 to 4 moves.
pub(crate) fn random(size: u32) -> BTreeSet<Move> {
    let mut rng = Rng::with_seed(1);
    let mut moves = BTreeSet::new();
    for source in 0..size {
        let count = [0, 1, 2, 2, 3, 3, 4][rng.usize(..7)];
        moves.extend((0..count).map(|_| (source, rng.u32(..size))));
    }
    moves
}

/// Additions and removals in turn, each with its change.
pub(crate) fn edits(size: u32) -> Vec<(Move, isize)> {
    let mut rng = Rng::with_seed(2);
    let mut moves = random(size);
    let mut edits = Vec::new();
    while edits.len() < EDITS {
        let drawn = (rng.u32(..size), rng.u32(..size));
        if edits.len() % 2 == 0 {
            edits.extend(moves.insert(drawn).then_some((drawn, 1)));
        } else if let Some(&gone) = moves.range(drawn..).next() {
            moves.remove(&gone);
            edits.push((gone, -1));
        }
    }
    edits
}

/// A folder with the models, the moves and a root for each position.
pub(crate) fn folder(size: u32, moves: &BTreeSet<Move>) -> tempfile::TempDir {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let write = |name: &str, text: String| {
        std::fs::write(folder.path().join(name), text).expect("it has room");
    };
    write("moves.csv", moves.iter().map(|(from, to)| format!("{from},{to}\n")).collect());
    write("moves.lp", moves.iter().map(|(from, to)| format!("move({from},{to}).\n")).collect());
    write("roots", (0..size).map(|position| format!("At[{position}]\n")).collect());
    for model in Path::new("benches/recursion/models").read_dir().expect("the models are there") {
        let model = model.expect("it can be listed");
        std::fs::copy(model.path(), folder.path().join(model.file_name())).expect("it has room");
    }
    folder
}
