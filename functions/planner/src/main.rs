use lambda_runtime::{Error, run, service_fn};
use scanplane_lambda::{StackResources, handlers};

#[tokio::main]
async fn main() -> Result<(), Error> {
    let resources = &StackResources::from_environment().await?;
    run(service_fn(|event| {
        resources.invoke(async move {
            handlers::plan(&resources.app().await?, &resources.metrics, event).await
        })
    }))
    .await
}
