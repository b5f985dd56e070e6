"""Reads the flags of the set `shop` with OpenFeature's SDK. See docs/flags.md."""

import os

from openfeature import api
from openfeature.contrib.provider.ofrep import OFREPProvider
from openfeature.evaluation_context import EvaluationContext


def main() -> None:
    url = f"{os.environ['SCANPLANE_URL']}/api/v1/flags/shop/prod/"
    headers = {"Authorization": f"Bearer {os.environ['SCANPLANE_TOKEN']}"}
    api.set_provider(OFREPProvider(url, headers_factory=lambda: headers))
    client = api.get_client()

    for plan in ["pro", "free"]:
        user = EvaluationContext("user-1", {"plan": plan})
        flag = client.get_boolean_details("new-checkout", False, user)
        print(f"{plan}: {flag.value} ({flag.reason})")
    print(f"retries: {client.get_integer_value('retries', 0)}")


if __name__ == "__main__":
    main()
