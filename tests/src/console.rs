//! The console, without a browser.

use crate::http::{Client, Reply};

#[derive(Clone)]
pub struct Visitor {
    client: Client,
    pub form_token: String,
}

impl Visitor {
    /// At `api`'s server, and not signed in.
    pub fn new(api: &Client) -> Self {
        Self {
            client: api.without("authorization").without("x-tenant-id"),
            form_token: String::new(),
        }
    }

    pub async fn sign_in(api: &Client, token: &str) -> Self {
        let stranger = Self::new(api);
        stranger.after(&stranger.post("/sign-in", &[("token", token)]).await).await
    }

    /// With the cookie that `reply` has set.
    pub async fn after(&self, reply: &Reply) -> Self {
        let visitor = self.with(
            "cookie",
            reply.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap(),
        );
        let page = visitor.page("/access").await;
        visitor
            .holding_form_token(&page.split_once(r#"name="form_token" value=""#).unwrap().1[..64])
    }

    pub fn with(&self, header: &'static str, value: &str) -> Self {
        Self { client: self.client.with(header, value), ..self.clone() }
    }

    pub fn holding_form_token(&self, form_token: &str) -> Self {
        Self { form_token: form_token.to_owned(), ..self.clone() }
    }

    pub async fn get(&self, path: &str) -> Reply {
        self.client.send_bytes("GET", path, Vec::new()).await
    }

    pub async fn page(&self, path: &str) -> String {
        self.get(path).await.expect(200).as_str().unwrap().to_owned()
    }

    pub async fn post(&self, path: &str, fields: &[(&str, &str)]) -> Reply {
        let body = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .append_pair("form_token", &self.form_token)
            .finish();
        self.client
            .with("content-type", "application/x-www-form-urlencoded")
            .send_bytes("POST", path, body.into())
            .await
    }

    /// Sends `page`'s form that posts to `action` and has the controls `typed`, with its hidden fields.
    pub async fn submit(&self, page: &str, action: &str, typed: &[(&str, &str)]) -> Reply {
        let start = format!(r#"method="post" action="{action}">"#);
        let has_controls = |form: &&str| {
            let names = attributes(form, "name");
            typed.iter().all(|(name, _)| names.contains(name))
        };
        let forms = page.split(start.as_str()).skip(1);
        let form =
            forms.map(|rest| rest.split_once("</form>").unwrap().0).find(has_controls).unwrap();
        let hidden = form.split(r#"<input type="hidden" name=""#).skip(1).map(|rest| {
            let (name, rest) = rest.split_once(r#"" value=""#).unwrap();
            (name, rest.split_once('"').unwrap().0)
        });
        self.post(action, &Vec::from_iter(hidden.chain(typed.iter().copied()))).await
    }
}

/// The page of a reply that must have this status.
#[track_caller]
pub fn shown(reply: Reply, status: u16) -> String {
    reply.expect(status).as_str().unwrap().to_owned()
}

/// Each value of the attribute `name` in `page`, still escaped.
pub fn attributes<'a>(page: &'a str, name: &str) -> Vec<&'a str> {
    let start = format!(r#" {name}=""#);
    page.split(start.as_str()).skip(1).map(|rest| rest.split_once('"').unwrap().0).collect()
}

/// What a person reads in `page`, with one space in place of its tags.
pub fn text(page: &str) -> String {
    let texts = page.split('<').filter_map(|part| part.split_once('>')).map(|(_, text)| text);
    Vec::from_iter(texts.flat_map(str::split_whitespace)).join(" ")
}
