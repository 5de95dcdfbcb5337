//! An answer, and how it is written.

use std::fmt;
use std::str::FromStr;

use ptss_markov::{Direction, Fraction, Value};

use super::Trace;
use crate::{Names, Outcome, Pts, Truth};

/// The significant digits of the decimal beside an exact value.
const DIGITS: i64 = 10;

/// The most zeros after the point that the bounds of a small probability look past.
const ZEROS: i64 = 30;

/// How far apart bounds may be.
#[derive(Clone, Debug)]
pub struct Precision(Fraction);

/// What a precision is a part of: of 1, or of the value.
#[derive(Clone, Copy)]
pub(super) enum Scale {
    Absolute,
    Relative,
}

impl FromStr for Precision {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number =
            Fraction::parse(text).filter(|number| !number.is_zero() && number.exponent() >= -1000);
        Ok(Self(
            number
                .ok_or("write a number from 1e-1000 up, such as 1e-6 or 0.001")?
                .min(Fraction::ONE),
        ))
    }
}

impl Precision {
    /// Whether bounds are at most this part of it apart.
    fn allows(&self, part: &str, low: &Value, high: &Value, scale: Scale) -> bool {
        let (Value::Finite(low), Value::Finite(high)) = (low, high) else { return low == high };
        let most = self.0.times(&Fraction::parse(part).expect("it is a number"));
        high.minus(low) <= if let Scale::Relative = scale { most.times(low) } else { most }
    }

    /// Whether bounds are so close that two which overlap, rounded outwards, are still within it.
    pub(super) fn leaves_room(&self, low: &Value, high: &Value, scale: Scale) -> bool {
        self.allows("1/4", low, high, scale)
    }

    /// The places at which rounding moves a number by at most a tenth of it.
    fn places(&self, number: &Fraction, scale: Scale) -> usize {
        let exponent = if let Scale::Absolute = scale {
            number.exponent().max(-ZEROS)
        } else {
            number.exponent()
        };
        (1 - self.0.exponent() - exponent).max(0) as usize
    }
}

/// What a question came to. It displays as a line for a person.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// `yes`, `no`, `unknown`, an exact value such as `49/128` or `infinity`, or `[LOW, HIGH]`.
    pub text: String,
    /// That of a formula. A number counts as true, unless undefined transitions or the frontier leave it open.
    pub truth: Truth,
    /// For a number, what it is sure to lie between.
    pub bounds: Option<[String; 2]>,
    /// For an exact value that is no integer, the nearest short decimal.
    pub decimal: Option<String>,
    /// A shortest path that shows why.
    pub trace: Option<Trace>,
}

impl Answer {
    /// Its line, and below that its trace, indented.
    pub fn lines(&self, pts: &Pts, names: &Names) -> Outcome<String> {
        let mut text = format!("{self}\n");
        if let Some(trace) = &self.trace {
            let (root, steps) = trace.describe(pts, names)?;
            text += &format!("  {root}\n");
            text.extend(steps.iter().map(|(label, term)| format!("  -{label}-> {term}\n")));
        }
        Ok(text)
    }

    pub(super) fn of_truth(truth: Truth, trace: Option<Trace>) -> Self {
        let text = ["no", "unknown", "yes"][truth as usize].to_owned();
        Self { text, truth, bounds: None, decimal: None, trace }
    }

    pub(super) fn of_bounds(
        [low, high]: [Value; 2],
        precision: Option<(&Precision, Scale)>,
    ) -> Self {
        let show = |value: &Value, direction| match (value, precision) {
            (Value::Infinite, _) => "infinity".to_owned(),
            (Value::Finite(number), None) => number.to_string(),
            (Value::Finite(number), Some((precision, scale))) => {
                number.decimal(precision.places(number, scale), direction)
            }
        };
        let is_exact = low == Value::Infinite || precision.is_none() && low == high;
        let least = show(&low, Direction::Down);
        let greatest = if is_exact { least.clone() } else { show(&high, Direction::Up) };
        let text = if is_exact { least.clone() } else { format!("[{least}, {greatest}]") };
        let decimal = match &low {
            Value::Finite(number) if is_exact && text.contains('/') => {
                Some(number.approximation(DIGITS))
            }
            _ => None,
        };
        let is_sure = is_exact
            || precision
                .is_some_and(|(precision, scale)| precision.allows("3/4", &low, &high, scale));
        let truth = if is_sure { Truth::Yes } else { Truth::Unknown };
        Self { text, truth, bounds: Some([least, greatest]), decimal, trace: None }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)?;
        self.decimal.iter().try_for_each(|decimal| write!(out, " ({decimal})"))
    }
}
