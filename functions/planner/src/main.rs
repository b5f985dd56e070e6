use lambda_runtime::{Error, run, service_fn};
use scanplane_lambda::{StackResources, handlers};

#[tokio::main]
async fn main() -> Result<(), Error> {
    let deployment = &StackResources::from_environment().await?;
    run(service_fn(|event| {
        deployment.invoke(async move {
            handlers::plan(&deployment.app().await?, &deployment.metrics, event).await
        })
    }))
    .await
}
