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
        let page = visitor.page("/approvals").await;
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
}
