//! What each name means, and which files see it.

use std::sync::Arc;

use ptss_core::{
    Constructor, Declared, Family, Function, FunctionId, Operator, Origin, Sort, Value,
};

use crate::diagnostic::Diagnostic;
use crate::signature::Signature;
use crate::syntax::{Id, SortName, Tree};

/// A file of the specification, by position. The root is [`ROOT`].
pub(crate) type ModuleId = usize;

pub(crate) const ROOT: ModuleId = 0;

/// A statement of the specification. Later ones have greater numbers.
pub(crate) type ItemId = u64;

/// A name in its namespace, or something else that a statement can depend on.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Key {
    Data(String),
    Process(String),
    Rule(String),
    Sort(String),
    Var(ModuleId, String),
    /// A symbol, and whether it takes indices.
    Infix(String, bool),
    Prefix,
    /// The set of all labels without indices.
    Alphabet,
    /// The tokens of a statement that has no name, by which an edit can remove it.
    Unnamed(String),
}

impl Key {
    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Data(name)
            | Self::Process(name)
            | Self::Rule(name)
            | Self::Sort(name)
            | Self::Var(_, name)
            | Self::Unnamed(name)
            | Self::Infix(name, _) => name,
            Self::Prefix => "prefix",
            Self::Alphabet => "alphabet",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Meaning {
    /// `None` until all the sorts of an edit are known; its constructors have that meaning till then too.
    Sort(Option<Declared>),
    Constructor(Constructor),
    Label(Family),
    Relation(Family),
    Const(Constant),
    Fun(Callable),
    Let(Callable),
    Operator(Operator),
    Var(Sort),
    Rule,
    Unnamed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Constant {
    Pending,
    /// Its error has been reported.
    Failed,
    Known(Value, Sort),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Callable {
    pub(crate) id: FunctionId,
    pub(crate) indices: Vec<Sort>,
    pub(crate) arguments: Vec<Sort>,
    pub(crate) result: Sort,
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub(crate) meaning: Meaning,
    /// Only a label, or a statement without a name, can have more than one.
    pub(crate) declarations: Vec<Declaration>,
    /// The names of its indices.
    pub(crate) indices: Vec<String>,
    pub(crate) unit: Option<Unit>,
}

/// What an empty fold of an operator is, as it was written in a file.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub(crate) tree: Arc<Tree>,
    pub(crate) term: Id,
    pub(crate) module: ModuleId,
}

impl Binding {
    /// Whether every file understands the name as before.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let modules = |binding: &Self| {
            binding.declarations.iter().map(|declaration| declaration.module).collect::<Vec<_>>()
        };
        let unit = |binding: &Self| binding.unit.as_ref().map(|unit| Arc::as_ptr(&unit.tree));
        self.meaning == other.meaning
            && modules(self) == modules(other)
            && self.indices == other.indices
            && unit(self) == unit(other)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Declaration {
    pub(crate) item: ItemId,
    pub(crate) module: ModuleId,
    pub(crate) origin: Origin,
}

#[derive(Clone, Debug)]
pub(crate) struct Module {
    /// What tells it from other files: a canonical path, or a library's name.
    pub(crate) identity: std::path::PathBuf,
    /// The folder that its imports and tables are relative to.
    pub(crate) folder: std::path::PathBuf,
    /// Itself and all that it imports, transitively.
    pub(crate) sees: foldhash::HashSet<ModuleId>,
    pub(crate) imports: Vec<ModuleId>,
    /// False once nothing imports it. It keeps its number in case something does again.
    pub(crate) is_loaded: bool,
}

/// The declarations of a specification. A copy costs little and shares its structure.
#[derive(Clone, Default)]
pub(crate) struct Names {
    pub(crate) modules: Arc<Vec<Module>>,
    pub(crate) bindings: rpds::HashTrieMapSync<Key, Binding>,
    /// The bodies of the `let`s, for use as patterns.
    pub(crate) lets: rpds::HashTrieMapSync<FunctionId, Arc<Function>>,
}

impl Names {
    fn is_visible(&self, binding: &Binding, from: ModuleId) -> bool {
        from == ROOT
            || binding
                .declarations
                .iter()
                .any(|declaration| self.modules[from].sees.contains(&declaration.module))
    }

    pub(crate) fn get(&self, key: &Key, from: ModuleId) -> Option<&Binding> {
        self.bindings.get(key).filter(|binding| self.is_visible(binding, from))
    }

    /// The sort that a file means, given a way to find the declared ones.
    pub(crate) fn sort_by(
        &self,
        written: &SortName,
        from: ModuleId,
        find: &impl Fn(&Binding) -> Option<Declared>,
    ) -> Result<Sort, Diagnostic> {
        let name = &written.name;
        let inner = |position: usize| {
            self.sort_by(&written.parameters[position], from, find).map(Into::into)
        };
        let declared =
            || self.get(&Key::Sort(name.text.clone()), from).and_then(find).map(Sort::Declared);
        match (name.text.as_str(), written.parameters.len()) {
            ("list", 1) => Ok(Sort::List(inner(0)?)),
            ("set", 1) => Ok(Sort::SetOf(inner(0)?)),
            ("map", 2) => Ok(Sort::Map(inner(0)?, inner(1)?)),
            (text, _) => Sort::WORDS.iter().find(|word| word.0 == text).map(|word| word.1).or_else(declared).ok_or_else(|| {
                let error = Diagnostic::error(name.origin, format!("there is no sort named `{text}`"));
                if let Some(hidden) = self.bindings.get(&Key::Sort(text.to_owned())) {
                    return out_of_sight(error, hidden.declarations[0].origin);
                }
                let declared = self.visible(from).filter(|(key, _)| matches!(key, Key::Sort(_))).map(|(key, _)| key.name());
                let help = format!(
                    "declare it, as in `sort {text} = one | other`, or use int, rat, bool, label, labels, text, list[T], set[T] or map[K, V]"
                );
                error.suggest(text, Sort::WORDS.map(|word| word.0).into_iter().chain(declared), &help)
            }),
        }
    }

    /// The sort that a file means.
    pub(crate) fn sort(&self, written: &SortName, from: ModuleId) -> Result<Sort, Diagnostic> {
        self.sort_by(written, from, &|binding| {
            if let Meaning::Sort(sort) = binding.meaning { sort } else { None }
        })
    }

    /// All that a file sees, in no order.
    pub(crate) fn visible(&self, from: ModuleId) -> impl Iterator<Item = (&Key, &Meaning)> {
        let is_foreign = move |key: &Key| matches!(key, Key::Var(module, _) if *module != from);
        let visible = self
            .bindings
            .iter()
            .filter(move |(key, binding)| !is_foreign(key) && self.is_visible(binding, from));
        visible.map(|(key, binding)| (key, &binding.meaning))
    }

    /// The declared labels that have no indices, in no order.
    pub(crate) fn plain_labels(&self, signature: &Signature) -> Vec<Family> {
        self.labels().filter(|&family| signature.family(family).indices.is_empty()).collect()
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = Family> {
        self.bindings.values().filter_map(|binding| match binding.meaning {
            Meaning::Label(family) => Some(family),
            _ => None,
        })
    }
}

pub(crate) fn out_of_sight(error: Diagnostic, declared: Origin) -> Diagnostic {
    error
        .at(declared, "declared here")
        .help("a file sees only what it declares or imports; import that file")
}
