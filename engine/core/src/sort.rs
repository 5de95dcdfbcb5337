//! Sorts. Those with parts are interned for the life of the process, so a sort is a few words that
//! mean the same to every specification, and equal declarations give equal sorts.

use std::fmt;
use std::sync::LazyLock;

use foldhash::HashMap;
use parking_lot::Mutex;

/// The sort of a variable, an index or an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    /// A 64-bit integer.
    Int,
    /// A rational of any size.
    Rat,
    /// A truth value.
    Bool,
    /// A label.
    Label,
    /// A set of labels and of whole families.
    Labels,
    /// A string of characters.
    Text,
    /// `list[T]`
    List(Inner),
    /// `set[T]`
    SetOf(Inner),
    /// `map[K, V]`
    Map(Inner, Inner),
    /// One that a `sort` statement declares.
    Declared(Declared),
    /// That of the members of `[]`, until its context decides. It has no values.
    Undecided,
    /// A closed term.
    Term,
    /// A distribution over terms.
    Dist,
    /// A set of terms, in quantitative premises.
    Set,
}

/// A sort inside another. The lowest bit says whether it is structured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Inner(u32);

/// A declared sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Declared(u32);

/// What a `sort` statement says.
pub struct SortDeclaration {
    /// The sort's name.
    pub name: String,
    /// Each constructor's name and fields, in their order.
    pub constructors: Vec<(String, Vec<Field>)>,
}

/// A field of a constructor.
pub struct Field {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Its sort.
    pub sort: Sort,
}

/// A constructor of a declared sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constructor {
    /// Its sort.
    pub sort: Declared,
    /// Its position in the declaration.
    pub position: u32,
}

/// Each with how deep it nests.
static INNER: boxcar::Vec<(Sort, usize)> = boxcar::Vec::new();
static DECLARED: boxcar::Vec<SortDeclaration> = boxcar::Vec::new();

impl Sort {
    /// The deepest that lists, sets and maps nest in a sort, which makes recursion on sorts safe.
    pub const DEPTH: usize = 32;

    /// The sorts that are written as one word.
    pub const WORDS: [(&str, Self); 9] = [
        ("int", Self::Int),
        ("rat", Self::Rat),
        ("bool", Self::Bool),
        ("label", Self::Label),
        ("labels", Self::Labels),
        ("text", Self::Text),
        ("term", Self::Term),
        ("dist", Self::Dist),
        ("set", Self::Set),
    ];

    /// Whether values of this sort stand in square brackets.
    pub fn is_data(self) -> bool {
        !matches!(self, Self::Term | Self::Dist | Self::Set)
    }

    /// Whether its values are made of others, and have a [size](crate::Value::size).
    pub fn is_structured(self) -> bool {
        matches!(
            self,
            Self::Text | Self::List(_) | Self::SetOf(_) | Self::Map(..) | Self::Declared(_)
        )
    }

    /// What `in` tests and `for` runs through: members, or the keys of a map.
    pub fn member(self) -> Option<Self> {
        match self {
            Self::Labels => Some(Self::Label),
            Self::List(member) | Self::SetOf(member) | Self::Map(member, _) => Some(member.get()),
            _ => None,
        }
    }

    /// How deep lists, sets and maps nest in it.
    pub fn depth(self) -> usize {
        let below = |inner: Inner| INNER[inner.0 as usize >> 1].1 + 1;
        match self {
            Self::List(member) | Self::SetOf(member) => below(member),
            Self::Map(key, value) => below(key).max(below(value)),
            _ => 0,
        }
    }
}

/// As it is written.
impl fmt::Display for Sort {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::List(member) => write!(out, "list[{}]", member.get()),
            Self::SetOf(member) => write!(out, "set[{}]", member.get()),
            Self::Map(key, value) => write!(out, "map[{}, {}]", key.get(), value.get()),
            Self::Declared(sort) => out.write_str(&sort.declaration().name),
            _ => out.write_str(
                Self::WORDS.iter().find(|word| word.1 == *self).map_or("…", |word| word.0),
            ),
        }
    }
}

impl From<Sort> for Inner {
    fn from(sort: Sort) -> Self {
        static NUMBERS: LazyLock<Mutex<HashMap<Sort, u32>>> = LazyLock::new(Mutex::default);
        let number =
            *NUMBERS.lock().entry(sort).or_insert_with(|| INNER.push((sort, sort.depth())) as u32);
        Self(number << 1 | u32::from(sort.is_structured()))
    }
}

impl Inner {
    /// The sort.
    pub fn get(self) -> Sort {
        INNER[self.0 as usize >> 1].0
    }

    pub(crate) fn is_structured(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Declared {
    /// Sorts that may mention each other. `text` must say all that `declare` does, which is given the
    /// sorts and runs only if no earlier group had that text.
    pub fn group(
        text: String,
        count: usize,
        declare: impl FnOnce(&[Self]) -> Vec<SortDeclaration>,
    ) -> Vec<Self> {
        static GROUPS: LazyLock<Mutex<HashMap<String, u32>>> = LazyLock::new(Mutex::default);
        let from = |first: u32| Vec::from_iter((first..).take(count).map(Self));
        let add = || {
            let first = DECLARED.count() as u32;
            declare(&from(first))
                .into_iter()
                .for_each(|declaration| _ = DECLARED.push(declaration));
            first
        };
        from(*GROUPS.lock().entry(text).or_insert_with(add))
    }

    /// What its statement says.
    pub fn declaration(self) -> &'static SortDeclaration {
        &DECLARED[self.0 as usize]
    }

    /// Its constructors, in their order.
    pub fn constructors(self) -> impl Iterator<Item = Constructor> {
        (0..self.declaration().constructors.len() as u32)
            .map(move |position| Constructor { sort: self, position })
    }
}

impl Constructor {
    /// Its name.
    pub fn name(self) -> &'static str {
        &self.sort.declaration().constructors[self.position as usize].0
    }

    /// Its fields.
    pub fn fields(self) -> &'static [Field] {
        &self.sort.declaration().constructors[self.position as usize].1
    }

    /// The position of its field with a name.
    pub fn field(self, name: &str) -> Option<usize> {
        self.fields().iter().position(|field| field.name.as_deref() == Some(name))
    }

    /// Where it has the field that `other` has at `position`.
    pub fn counterpart(self, other: Self, position: u32) -> Option<usize> {
        match self == other {
            true => Some(position as usize),
            false => self.field(other.fields()[position as usize].name.as_ref()?),
        }
    }
}
