use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use jmespath::ast::Comparator;
use serde_json::Value;

use super::{Expression, Node};

/// A value needs a detail that could not be read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unknown;

pub(super) type Evaluated<'a> = Result<Cow<'a, Value>, Unknown>;

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub partition: &'a str,
    pub account: &'a str,
    pub region: &'a str,
}

/// The items and details that an expression can name.
#[derive(Clone)]
pub struct Scope<'a> {
    pub cell: Cell<'a>,
    names: Vec<(&'a str, Result<Arc<Value>, Unknown>)>,
}

impl<'a> Scope<'a> {
    pub fn of(cell: Cell<'a>) -> Self {
        Self { cell, names: Vec::new() }
    }

    /// Hides any earlier value of that name.
    pub fn bind(&mut self, name: &'a str, value: Result<Arc<Value>, Unknown>) {
        self.names.push((name, value));
    }

    /// A copy in which `name` is `item`.
    pub fn with(&self, name: &'a str, item: &Arc<Value>) -> Self {
        let mut scope = self.clone();
        scope.bind(name, Ok(Arc::clone(item)));
        scope
    }

    fn get(&self, name: &str) -> Evaluated<'_> {
        match self.names.iter().rfind(|(own, _)| *own == name) {
            Some((_, Ok(value))) => Ok(Cow::Borrowed(value)),
            _ => Err(Unknown),
        }
    }
}

impl Expression {
    /// Over the names in scope.
    pub fn value(&self, scope: &Scope) -> Result<Value, Unknown> {
        self.0.evaluate(None, scope).map(Cow::into_owned)
    }

    pub fn value_in(&self, reply: &Value, scope: &Scope) -> Result<Value, Unknown> {
        self.0.evaluate(Some(reply), scope).map(Cow::into_owned)
    }

    pub fn holds(&self, scope: &Scope) -> Result<bool, Unknown> {
        self.0.evaluate(None, scope).map(|value| is_true(&value))
    }
}

impl Node {
    /// Without a `current` value, a field is a name in scope.
    pub(super) fn evaluate<'a>(
        &'a self,
        current: Option<&'a Value>,
        scope: &'a Scope,
    ) -> Evaluated<'a> {
        let of = |node: &'a Node| node.evaluate(current, scope);
        let here = current.unwrap_or(&Value::Null);
        let value = match self {
            Self::Current => return Ok(Cow::Borrowed(here)),
            Self::Field(name) if current.is_none() => return scope.get(name),
            Self::Field(name) => return Ok(Cow::Borrowed(&here[name])),
            Self::Index(index) => {
                let length = here.as_array().map_or(0, Vec::len);
                let position =
                    if *index < 0 { length } else { 0 }.checked_add_signed(*index as isize);
                return Ok(Cow::Borrowed(position.map_or(&Value::Null, |at| &here[at])));
            }
            Self::Literal(value) => return Ok(Cow::Borrowed(value)),
            Self::Chain(first, then) => match of(first)? {
                value if value.is_null() => Value::Null,
                Cow::Borrowed(value) => return then.evaluate(Some(value), scope),
                Cow::Owned(value) => then.evaluate(Some(&value), scope)?.into_owned(),
            },
            Self::Project(list, each) => match of(list)?.as_array() {
                None => Value::Null,
                Some(items) => {
                    let values = items.iter().map(|item| each.evaluate(Some(item), scope));
                    let set = values.filter(|value| !value.as_ref().is_ok_and(|own| own.is_null()));
                    set.map(|value| value.map(Cow::into_owned)).collect::<Result<_, _>>()?
                }
            },
            Self::Filter(condition, then) if is_true(&*of(condition)?) => return of(then),
            Self::Filter(..) => Value::Null,
            Self::Flatten(list) => of(list)?
                .as_array()
                .map_or(Value::Null, |items| items.iter().flat_map(one_or_many).cloned().collect()),
            Self::List(items) => {
                items.iter().map(|item| of(item).map(Cow::into_owned)).collect::<Result<_, _>>()?
            }
            Self::Record(fields) => fields
                .iter()
                .map(|(name, field)| Ok((name, of(field)?.into_owned())))
                .collect::<Result<_, Unknown>>()?,
            Self::Not(operand) => (!is_true(&*of(operand)?)).into(),
            Self::And(first, second) => {
                return of(first).and_then(|own| if is_true(&own) { of(second) } else { Ok(own) });
            }
            Self::Or(first, second) => {
                return of(first).and_then(|own| if is_true(&own) { Ok(own) } else { of(second) });
            }
            Self::Compare(comparator, left, right) => {
                compare(comparator, &*of(left)?, &*of(right)?)
            }
            Self::Call(function, arguments) => return function.call(arguments, current, scope),
        };
        Ok(Cow::Owned(value))
    }
}

fn compare(comparator: &Comparator, left: &Value, right: &Value) -> Value {
    let ordering = order(left, right);
    match comparator {
        Comparator::Equal => ordering.is_eq().into(),
        Comparator::NotEqual => ordering.is_ne().into(),
        _ if !(left.is_number() && right.is_number()) => Value::Null,
        Comparator::LessThan => ordering.is_lt().into(),
        Comparator::LessThanEqual => ordering.is_le().into(),
        Comparator::GreaterThan => ordering.is_gt().into(),
        Comparator::GreaterThanEqual => ordering.is_ge().into(),
    }
}

/// A total order. Records go by their fields in order of name.
pub(super) fn order(left: &Value, right: &Value) -> Ordering {
    fn first_difference(mut pairs: impl Iterator<Item = Ordering>) -> Ordering {
        pairs.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    }
    let rank = |value: &Value| match value {
        Value::Null => 0,
        Value::Bool(flag) => 1 + u8::from(*flag),
        Value::Number(_) => 3,
        Value::String(_) => 4,
        Value::Array(_) => 5,
        Value::Object(_) => 6,
    };
    match (left, right) {
        (Value::Number(left), Value::Number(right)) => {
            left.as_f64().partial_cmp(&right.as_f64()).unwrap_or(Ordering::Equal)
        }
        (Value::String(left), Value::String(right)) => left.cmp(right),
        (Value::Array(left), Value::Array(right)) => {
            let pairs = left.iter().zip(right).map(|(left, right)| order(left, right));
            first_difference(pairs).then(left.len().cmp(&right.len()))
        }
        (Value::Object(left), Value::Object(right)) => {
            let pairs =
                left.iter().zip(right).map(|(a, b)| a.0.cmp(b.0).then_with(|| order(a.1, b.1)));
            first_difference(pairs).then(left.len().cmp(&right.len()))
        }
        _ => rank(left).cmp(&rank(right)),
    }
}

/// As in JMESPath, only `false`, `null` and what is empty are not.
pub fn is_true(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(flag) => *flag,
        Value::Number(_) => true,
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        Value::Object(fields) => !fields.is_empty(),
    }
}

pub(super) fn one_or_many(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
