//! A named value, as every front end passes it.

use super::names::Named;
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::objective::PerElement;

/// What a parameter takes.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    Switch,
    Count,
    Number,
    Choice(fn() -> Vec<&'static str>),
    /// One number for all elements, or one for each.
    PerElement,
    /// A number for each column of the data, or for each client.
    Vector,
    Table,
}

#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    /// As Python and C spell it. The flag has `-` for `_`.
    pub name: &'static str,
    pub form: Form,
    /// What the command's help calls the value.
    pub placeholder: &'static str,
    pub help: &'static str,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// A count, or 0 or 1 for a switch.
    Whole(u64),
    Number(f64),
    Name(String),
    Numbers(PerElement),
    Table(Rows<'static>),
}

/// A type that a [`Value`] can stand for.
pub(crate) trait FromValue: Sized + 'static {
    const FORM: Form;

    /// `None` for a value of another form.
    fn from_value(value: &Value) -> Option<Result<Self>>;
}

impl Parameter {
    pub const fn of<T: FromValue>(name: &'static str, placeholder: &'static str, help: &'static str) -> Self {
        Self { name, form: T::FORM, placeholder, help }
    }

    pub fn read<T: FromValue>(&self, value: &Value) -> Result<T> {
        let expected = match self.form {
            Form::Switch => "true or false",
            Form::Count => "a whole number from 0",
            Form::Number => "one number",
            Form::Choice(_) => "a name",
            Form::PerElement | Form::Vector => "numbers",
            Form::Table => "a table",
        };
        T::from_value(value).unwrap_or_else(|| {
            Err(Error::InvalidParameter { name: self.name, reason: format!("must be {expected}") })
        })
    }
}

macro_rules! from_value {
    ($($type:ty as $form:ident: |$value:ident| $read:expr;)+) => {$(
        impl FromValue for $type {
            const FORM: Form = Form::$form;

            fn from_value($value: &Value) -> Option<Result<Self>> {
                Some(Ok($read))
            }
        }
    )+};
}

from_value! {
    bool as Switch: |value| value.whole().filter(|&whole| whole <= 1)? == 1;
    u64 as Count: |value| value.whole()?;
    usize as Count: |value| value.whole()?.try_into().ok()?;
    f64 as Number: |value| value.number()?;
    PerElement as PerElement: |value| value.numbers()?;
    Vec<f64> as Vector: |value| value.numbers()?.values().into();
    Rows<'static> as Table: |value| if let Value::Table(rows) = value { rows.clone() } else { return None };
}

impl<T: Named> FromValue for T {
    const FORM: Form = Form::Choice(|| T::NAMES.iter().map(|named| named.0).collect());

    fn from_value(value: &Value) -> Option<Result<Self>> {
        if let Value::Name(name) = value { Some(T::from_name(name)) } else { None }
    }
}

impl Value {
    fn number(&self) -> Option<f64> {
        match *self {
            Self::Whole(whole) => Some(whole as f64),
            Self::Number(number) | Self::Numbers(PerElement::Uniform(number)) => Some(number),
            _ => None,
        }
    }

    fn whole(&self) -> Option<u64> {
        if let Self::Whole(whole) = *self {
            return Some(whole);
        }
        self.number()
            .filter(|number| (0.0..1.8e19).contains(number) && number.fract() == 0.0)
            .map(|number| number as u64)
    }

    fn numbers(&self) -> Option<PerElement> {
        if let Self::Numbers(numbers) = self {
            Some(numbers.clone())
        } else {
            self.number().map(PerElement::Uniform)
        }
    }
}
