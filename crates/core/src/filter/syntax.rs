//! From a filter's text to its tree.

use winnow::ascii::{Caseless, multispace0};
use winnow::combinator::{
    alt, cut_err, delimited, eof, fail, not, opt, preceded, repeat, separated, terminated,
};
use winnow::error::{ContextError, ErrMode, StrContext};
use winnow::prelude::*;
use winnow::token::{none_of, one_of, take_while};

const MAX_BYTES: usize = 2000;
const MAX_DEPTH: usize = 16;

#[derive(Clone, Debug)]
pub(super) enum Tree<L> {
    Any(Vec<Self>),
    All(Vec<Self>),
    Leaf(L),
}

pub(super) struct Comparison {
    pub field: String,
    pub operator: Operator,
    /// One, unless the operator was `in`.
    pub values: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Eq,
    Ne,
    Gt,
    Lt,
    Ge,
    Le,
    Like,
}

pub(super) fn parse(text: &str) -> Result<Tree<Comparison>, String> {
    if text.len() > MAX_BYTES {
        return Err(format!("must be at most {MAX_BYTES} bytes"));
    }
    let end = expect("`and`, `or` or the end", preceded(multispace0, eof));
    terminated(|input: &mut &str| any_of(input, 0), end).parse(text).map_err(|error| {
        let wanted = error.inner().context().next().map(|context| match context {
            StrContext::Label(wanted) => *wanted,
            _ => "something else",
        });
        let rest = text[error.offset()..].trim_start();
        let column = text[..text.len() - rest.len()].chars().count() + 1;
        format!("expected {} at character {column}", wanted.unwrap_or_default())
    })
}

fn any_of(input: &mut &str, depth: usize) -> ModalResult<Tree<Comparison>> {
    let all_of =
        separated(1.., |input: &mut &str| term(input, depth), keyword("and")).map(Tree::All);
    separated(1.., all_of, keyword("or")).map(Tree::Any).parse_next(input)
}

fn term(input: &mut &str, depth: usize) -> ModalResult<Tree<Comparison>> {
    if opt(sign('(')).parse_next(input)?.is_none() {
        return comparison.map(Tree::Leaf).parse_next(input);
    }
    if depth == MAX_DEPTH {
        return expect("no deeper parentheses than 16", fail).parse_next(input);
    }
    terminated(|input: &mut &str| any_of(input, depth + 1), expect("`)`", sign(')')))
        .parse_next(input)
}

fn comparison(input: &mut &str) -> ModalResult<Comparison> {
    let name = preceded(multispace0, take_while(1.., is_of_word));
    let field = expect("a field", name).parse_next(input)?.to_owned();
    if opt(keyword("in")).parse_next(input)?.is_some() {
        let list = separated(1.., value, sign(','));
        let mut list = delimited(expect("`(`", sign('(')), list, expect("`,` or `)`", sign(')')));
        return Ok(Comparison { field, operator: Operator::Eq, values: list.parse_next(input)? });
    }
    let operator = alt((
        keyword("eq").value(Operator::Eq),
        keyword("ne").value(Operator::Ne),
        keyword("gt").value(Operator::Gt),
        keyword("lt").value(Operator::Lt),
        keyword("ge").value(Operator::Ge),
        keyword("le").value(Operator::Le),
        keyword("like").value(Operator::Like),
    ));
    let operator = expect("eq, ne, gt, lt, ge, le, in or like", operator).parse_next(input)?;
    Ok(Comparison { field, operator, values: vec![value(input)?] })
}

/// Text in single quotes, within which a quote is doubled; or a bare number.
fn value(input: &mut &str) -> ModalResult<String> {
    let character = alt(("''".value('\''), none_of('\'')));
    let quoted = delimited('\'', repeat(0.., character), expect("a closing quote", '\''));
    let number = take_while(1.., '0'..='9').map(str::to_owned);
    expect("a value in single quotes", preceded(multispace0, alt((quoted, number))))
        .parse_next(input)
}

type Failure = ErrMode<ContextError>;

fn expect<'a, T>(
    wanted: &'static str,
    parser: impl Parser<&'a str, T, Failure>,
) -> impl Parser<&'a str, T, Failure> {
    cut_err(parser).context(StrContext::Label(wanted))
}

fn keyword<'a>(word: &'static str) -> impl Parser<&'a str, (), Failure> {
    (multispace0, Caseless(word), not(one_of(is_of_word))).void()
}

fn sign<'a>(sign: char) -> impl Parser<&'a str, (), Failure> {
    (multispace0, sign).void()
}

fn is_of_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}
