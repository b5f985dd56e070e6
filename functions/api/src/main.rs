use lambda_http::{Error, run, service_fn};
use scanplane_api_function::{respond, router};
use scanplane_lambda::{Refreshed, StackResources};

#[tokio::main]
async fn main() -> Result<(), Error> {
    let resources = &StackResources::from_environment().await?;
    let routers = &Refreshed::default();
    run(service_fn(|request| {
        resources.invoke(async move {
            Ok(respond(routers.get(router(resources)).await?, request).await)
        })
    }))
    .await
}
