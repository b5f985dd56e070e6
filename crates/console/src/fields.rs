use axum::body::HttpBody;
use axum::extract::Request;
use axum::http::{Method, StatusCode};
use scanplane_api::{MAX_BODY_BYTES, NotReceived, SMALL_BODY_BYTES, receive};
use tokio::sync::Semaphore;

use crate::refusal::PageError;

const MAX_FIELDS: usize = 10_000;

/// A form is read before anyone knows whose it is, so no tenant's budget can cover it.
static LARGE_FORMS: Semaphore = Semaphore::const_new(32);

/// What a form holds: as it was sent, or as it is first shown.
#[derive(Clone, Default)]
pub struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn parse(encoded: &[u8]) -> Self {
        // Browsers send each line break of a text area as CRLF.
        form_urlencoded::parse(encoded)
            .map(|(name, value)| (name, value.replace("\r\n", "\n")))
            .collect()
    }

    /// The body of a POST, and the query of anything else.
    pub async fn take_from(request: &mut Request) -> Result<Self, PageError> {
        if request.method() != Method::POST {
            return Ok(Self::parse(request.uri().query().unwrap_or_default().as_bytes()));
        }
        let body = std::mem::take(request.body_mut());
        let is_small =
            body.size_hint().upper().is_some_and(|bytes| bytes <= SMALL_BODY_BYTES as u64);
        let busy = |_| {
            let cause = "too many large forms are being sent; nothing was done, so send it again";
            PageError::new(StatusCode::SERVICE_UNAVAILABLE, cause)
        };
        let _place = (!is_small).then(|| LARGE_FORMS.try_acquire()).transpose().map_err(busy)?;
        let too_large = || {
            let cause =
                format!("a form can hold at most {MAX_BODY_BYTES} bytes, in {MAX_FIELDS} fields");
            PageError::new(StatusCode::PAYLOAD_TOO_LARGE, cause)
        };
        match receive(body, MAX_BODY_BYTES).await {
            Ok(body) if body.split(|byte| *byte == b'&').count() <= MAX_FIELDS => {
                Ok(Self::parse(&body))
            }
            Ok(_) | Err(NotReceived::TooLarge(_)) => Err(too_large()),
            Err(cause) => {
                Err(PageError::new(StatusCode::REQUEST_TIMEOUT, format!("the form {cause}")))
            }
        }
    }

    /// Empty if it is not there.
    pub fn text(&self, name: &str) -> &str {
        self.given(name).unwrap_or_default()
    }

    /// Text of several lines, such as a certificate, keeps the space around it.
    pub fn lines(&self, name: &str) -> &str {
        let typed = self.0.iter().find(|(own, value)| own == name && value.trim().contains('\n'));
        typed.map_or_else(|| self.text(name), |(_, value)| value)
    }

    pub fn given(&self, name: &str) -> Option<&str> {
        self.all(name).into_iter().next()
    }

    /// As of checkboxes that share a name.
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.pairs()
            .filter(|(own, value)| *own == name && !value.is_empty())
            .map(|(_, value)| value)
            .collect()
    }

    /// Typed with commas, spaces or lines between them.
    pub fn words(&self, name: &str) -> Vec<&str> {
        self.text(name)
            .split(|c: char| c == ',' || c.is_whitespace())
            .filter(|word| !word.is_empty())
            .collect()
    }

    /// Typed with commas between them, since each may have spaces.
    pub fn list(&self, name: &str) -> Vec<&str> {
        self.text(name).split(',').map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    pub fn number(&self, name: &str) -> Result<Option<u32>, PageError> {
        self.given(name)
            .map(|text| {
                text.parse().map_err(|_| PageError::invalid(name, "must be a whole number"))
            })
            .transpose()
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.trim()))
    }
}

impl<N: Into<String>> FromIterator<(N, String)> for Fields {
    fn from_iter<I: IntoIterator<Item = (N, String)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}
