//! The language of `ptss`: text to the engine's rules, and its results back to text. It is
//! internal: only the `ptss` crate promises a stable interface.
//!
//! Text flows through `lexer` and `parser` to statements, `load` follows the imports, `check`
//! resolves names and sorts, and [`Specification`] keeps what each statement gives the engine.

mod check;
mod diagnostic;
mod export;
mod lexer;
mod load;
mod names;
mod parser;
mod print;
mod signature;
mod source;
mod specification;
mod syntax;
mod table;

pub use diagnostic::{Report, Severity};
pub use export::{Format, WriteError, write};
pub use load::Library;
pub use print::Printer;
pub use specification::{Settings, Specification, Text};
