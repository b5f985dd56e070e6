use scanplane_config::environments::NewEnvironments;
use scanplane_config::model::DeclaredEnvironment;

use crate::commands::prelude::*;

#[derive(clap::Args)]
pub struct Args {
    /// Replace them with these, in order, such as: dev staging:after=dev prod:protected:after=staging
    #[arg(long, num_args = 1.., value_delimiter = ',', value_name = "ENVIRONMENT")]
    declare: Vec<DeclaredEnvironment>,
    /// Declare none, so that any name can be deployed to
    #[arg(long, conflicts_with = "declare")]
    clear: bool,
}

impl Args {
    pub async fn run(self, client: &Client) -> Result<ExitCode> {
        let declared = match (self.declare, self.clear) {
            (none, false) if none.is_empty() => client.call(GET_ENVIRONMENTS, ()).await?,
            (environments, _) => {
                client.call(PUT_ENVIRONMENTS, (None, &NewEnvironments { environments })).await?
            }
        };
        let row = |DeclaredEnvironment { name, protected, after }: &DeclaredEnvironment| {
            let after = after.as_ref().map_or_else(|| "-".to_owned(), ToString::to_string);
            [name.to_string(), if *protected { "yes" } else { "no" }.to_owned(), after]
        };
        client.show(&declared, |declared| match &declared.environments[..] {
            [] => note("None is declared, so a set can go to an environment of any name."),
            all => print_table(["NAME", "PROTECTED", "AFTER"], all.iter().map(row)),
        })
    }
}
