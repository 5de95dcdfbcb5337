//! The language of `ptss`: text to the engine's rules, and its results back to text. It is
//! internal: only the `ptss` crate promises a stable interface.
//!
//! Text flows through `lexer` and `parser` to statements, `load` follows the imports, `check`
//! resolves names and sorts, and [`Specification`] keeps what each statement gives the engine.

mod check;
mod diagnostic;
mod export;
mod file;
mod label_pattern;
mod latex;
mod lexer;
mod load;
mod lookalike;
mod names;
mod parser;
mod print;
mod report;

mod analysis;
mod signature;
mod source;
mod specification;
mod syntax;
mod table;

pub use diagnostic::{Diagnostic, Severity};
pub use export::{
    Branch, Fact, Format, Line, Lines, Lister, Piece, WriteError, dot_label, print_transition,
    quote, state_printer, write, write_states, write_summary,
};
pub use file::{Content, InputFile, decode, decoding, read, read_specification, reserve_output};
pub use label_pattern::{LabelPattern, Undeclared, outside_texts};
pub use latex::{Inference, ProofTrees, Selection, latex_document};
pub use lexer::starts_statement;
pub use load::Library;
pub use lookalike::lookalike;
pub use parser::Problems;
pub use print::{Printer, quote_text};
pub use report::Report;
pub use signature::Symbol;

pub use analysis::{Analysis, Entity, Position, Span};
pub use specification::{
    Changes, Claim, Definition, Edit, Place, Revision, Settings, Specification, Text, Update,
};
pub use syntax::Notation;
