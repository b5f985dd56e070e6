//! The regular expressions of `matches()`, compiled once for the process.

use std::convert::Infallible;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use quick_cache::Weighter;
use quick_cache::sync::Cache;
use regex_automata::Input;
use regex_automata::meta::Regex;
use regex_syntax::hir::{Hir, HirKind};
use scanplane_core::input::excerpt;

use super::budget::EvalBudget;

const CACHE_BYTES: u64 = 64 << 20;
/// So few that the cache has one shard, which the largest pattern fits.
const EXPECTED_PATTERNS: usize = 32;
/// Of one that a condition takes from a variable. One that is written out is shorter still.
const MAX_PATTERN_BYTES: usize = 1000;

/// A refusal is kept too, as it can take as long to reach.
type Compiled = Arc<Result<Pattern, String>>;

static CACHE: LazyLock<Cache<String, Compiled, ByMemory>> =
    LazyLock::new(|| Cache::with_weighter(EXPECTED_PATTERNS, CACHE_BYTES, ByMemory));

struct Pattern {
    regex: Regex,
    positions: usize,
}

#[derive(Clone)]
struct ByMemory;

impl Weighter<String, Compiled> for ByMemory {
    fn weight(&self, source: &String, compiled: &Compiled) -> u64 {
        let own = Result::as_ref(compiled).map_or(0, |pattern| pattern.regex.memory_usage());
        (4096 + source.len() + own) as u64
    }
}

pub(crate) fn is_match(source: &str, text: &str, budget: &EvalBudget) -> Result<bool, String> {
    let compiled = budget.charge_to_whole(|| compiled(source))?;
    let Pattern { regex, positions } = Result::as_ref(&compiled).map_err(String::clone)?;
    budget.spend_on_search(positions.saturating_mul(text.len() + 1))?;
    // The regex would keep scratch space of its own, which can grow to megabytes unweighed.
    let input = Input::new(text).earliest(true);
    Ok(regex.search_half_with(&mut regex.create_cache(), &input).is_some())
}

pub(crate) fn check(source: &str, compile_until: Instant) -> Result<(), String> {
    match Instant::now() < compile_until {
        true => Result::as_ref(&compiled(source)).map(|_| ()).map_err(String::clone),
        false => parse(source).map(drop),
    }
}

fn compiled(source: &str) -> Compiled {
    let compile = || {
        let tree = parse(source)?;
        let regex = Regex::builder().configure(Regex::config().dfa(false)).build_from_hir(&tree);
        let regex =
            regex.map_err(|_| format!("the pattern `{}` is too large", excerpt(source, 60)))?;
        Ok(Pattern { regex, positions: positions(&tree) })
    };
    if source.len() > MAX_PATTERN_BYTES {
        return Arc::new(Err(format!("a pattern can have at most {MAX_PATTERN_BYTES} bytes")));
    }
    let Ok(compiled) =
        CACHE.get_or_insert_with(source, || Ok::<_, Infallible>(Arc::new(compile())));
    compiled
}

fn parse(source: &str) -> Result<Hir, String> {
    regex_syntax::parse(source).map_err(|error| {
        let cause = match &error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        };
        format!("`{}` is not a regular expression: {cause}", excerpt(source, 60))
    })
}

/// With its repetitions written out. A search is at no more than this many at once.
fn positions(tree: &Hir) -> usize {
    match tree.kind() {
        HirKind::Literal(literal) => literal.0.len(),
        HirKind::Empty | HirKind::Class(_) | HirKind::Look(_) => 1,
        HirKind::Capture(group) => positions(&group.sub),
        HirKind::Repetition(repeated) => {
            let times = repeated.max.unwrap_or(repeated.min).max(1);
            positions(&repeated.sub).saturating_mul(times as usize)
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(positions).fold(0, usize::saturating_add)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_is_compiled_once() {
        assert!(Arc::ptr_eq(&compiled(r"^\w+@once$"), &compiled(r"^\w+@once$")));
    }
}
