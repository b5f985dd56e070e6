use scanplane_access::sessions::{Session, SessionId};

use crate::commands::prelude::*;

const HEADER: [&str; 5] = ["SUBJECT", "CREDENTIAL", "SIGNED IN", "ENDS", "ID"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// List who is signed in to the console
    List,
    /// Sign one browser out, or all of one person's
    End {
        #[arg(required_unless_present = "subject")]
        id: Option<SessionId>,
        #[arg(long, conflicts_with = "id")]
        subject: Option<String>,
    },
}

impl ClientCommand for Command {
    async fn run(self, client: &Client) -> Result<ExitCode> {
        let ids = match self {
            Self::List => {
                let all = client.list(LIST_SESSIONS, (), None).await?;
                return client.show(&all, |all| print_page(all, HEADER, row));
            }
            Self::End { id: Some(id), .. } => vec![id],
            Self::End { subject, .. } => {
                let (subject, all) =
                    (subject.unwrap_or_default(), client.list(LIST_SESSIONS, (), None).await?);
                let own =
                    all.items.into_iter().filter(|one| one.subject.eq_ignore_ascii_case(&subject));
                own.map(|session| session.id).collect()
            }
        };
        let mut ended = Vec::new();
        for id in &ids {
            ended.push(client.call(END_SESSION, id).await?);
        }
        let ended = Page::whole(ended);
        client.show(&ended, |_| {
            say(format_args!("Ended {}.", count(ids.len(), "session", "sessions")))
        })
    }
}

fn row(Session { id, subject, credential, created_at, expires_at, .. }: &Session) -> [String; 5] {
    let [since, until] = [created_at, expires_at].map(|time| relative(Some(*time)));
    [inert(subject), inert(credential), since, until, id.to_string()]
}
