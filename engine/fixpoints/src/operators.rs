//! Differential's operators, for one type of record and one of time.
//!
//! Each instantiation of `arrange`, `join` or `reduce` takes the compiler some ten seconds. So every
//! computation is on pairs of handles in two nested loops, and gives its logic as a boxed closure.

use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::operators::iterate::VecVariable;
use differential_dataflow::trace::implementations::{ValBuilder, ValSpine};
use differential_dataflow::{AsCollection, VecCollection};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Exchange, Operator};
use timely::order::Product;

/// The epoch, the round of the outer loop, and that of the inner one.
pub(crate) type Round = Product<Product<u32, u32>, u32>;

/// A key and a value.
pub(crate) type Pair = (u32, u32);
pub(crate) type Update = (Pair, Round, i64);
pub(crate) type Pairs<'scope> = VecCollection<'scope, Round, Pair, i64>;
pub(crate) type Variable<'scope> = VecVariable<'scope, Round, Pair, i64>;

type Spine = ValSpine<u32, u32, Round, i64>;
pub(crate) type Index<'scope> = Arranged<'scope, TraceAgent<Spine>>;

/// Takes a key and its values in ascending order, and appends the values that it is to have.
type Reducer = Box<dyn FnMut(u32, &[(&u32, i64)], &mut Vec<(u32, i64)>)>;

type Rewriter = Box<dyn FnMut(&mut Vec<Update>)>;

pub(crate) fn arrange(pairs: Pairs) -> Index {
    pairs.arrange_by_key()
}

pub(crate) fn pairs(index: Index) -> Pairs {
    index.as_collection(|&key, &value| (key, value))
}

/// `logic` takes a key and a value from each side.
pub(crate) fn join<'scope>(
    left: &Index<'scope>,
    right: &Index<'scope>,
    logic: fn(u32, u32, u32) -> Option<Pair>,
) -> Pairs<'scope> {
    left.clone().join_core(right.clone(), move |&key, &left, &right| logic(key, left, right))
}

pub(crate) fn reduce(pairs: Pairs, mut logic: Reducer) -> Index {
    arrange(pairs).reduce_abelian::<_, ValBuilder<_, _, _, _>, Spine, _, _>(
        "Reduce",
        move |&key, values, output| logic(key, values, output),
        |batch, &key, updates| {
            batch.clear();
            batch.extend(
                updates.drain(..).map(|(value, round, change)| ((key, value), round, change)),
            );
        },
    )
}

/// Each key whose count is positive, once and with the value 0.
pub(crate) fn distinct(keys: Pairs) -> Index {
    reduce(keys, Box::new(|_, values, output| output.extend((values[0].1 > 0).then_some((0, 1)))))
}

/// Rewrites each batch of updates in place. It may delay them, and must be linear in the changes.
pub(crate) fn transform(pairs: Pairs, mut logic: Rewriter) -> Pairs {
    let stream = pairs.inner.unary(Pipeline, "Transform", move |_, _| {
        move |input, output| {
            input.for_each(|capability, batch: &mut Vec<Update>| {
                logic(batch);
                if !batch.is_empty() {
                    output.session(&capability).give_container(batch);
                }
            });
        }
    });
    stream.as_collection()
}

pub(crate) fn filter_map(pairs: Pairs, logic: fn(Pair) -> Option<Pair>) -> Pairs {
    let rewrite = move |(pair, _, _): &mut Update| logic(*pair).map(|new| *pair = new).is_some();
    transform(pairs, Box::new(move |batch| batch.retain_mut(rewrite)))
}

/// Sends each pair to the worker that `worker` names.
pub(crate) fn exchange(pairs: Pairs, worker: fn(Pair) -> u32) -> Pairs {
    pairs.inner.exchange(move |(pair, _, _)| worker(*pair).into()).as_collection()
}
