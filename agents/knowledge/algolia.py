"""Search of a real Algolia index, through Algolia's own client."""

import asyncio
import json
from typing import Any
from urllib.parse import urlsplit

import requests

from agents.knowledge.models import AlgoliaAccount
from dashboard.errors import ProviderFailed
from dashboard.outbound.addresses import check_connection
from dashboard.storage.encryption import unseal

MAX_QUERY_BYTES = 512
_ADVICE = {
    400: "Check the filters and the search parameters.",
    404: "Check the index's name.",
    429: "It is limiting our requests, so try again shortly.",
}


class _Session(requests.Session):
    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        try:
            # A redirect would carry the key to an address that nobody configured.
            return super().send(request, **options, allow_redirects=False)
        except requests.RequestException:
            # Algolia's client goes on to its next host after a timeout, and after no other error.
            raise requests.Timeout from None


async def search(account: AlgoliaAccount, index: str, parameters: dict[str, Any]) -> dict[str, Any]:
    if account.base_url:
        await check_connection(
            "connection.connect_tcp.started",
            {"host": urlsplit(account.base_url).hostname, "port": 0},
        )
    query = parameters["query"].encode()[:MAX_QUERY_BYTES].decode(errors="ignore")
    return await asyncio.to_thread(_search, account, index, {**parameters, "query": query})


def _search(account: AlgoliaAccount, index: str, parameters: dict[str, Any]) -> dict[str, Any]:
    from algoliasearch.http.exceptions import AlgoliaException
    from algoliasearch.http.hosts import Host, HostsCollection
    from algoliasearch.http.transporter_sync import TransporterSync
    from algoliasearch.search.client import SearchClientSync
    from algoliasearch.search.config import SearchConfig

    config = SearchConfig(account.app_id, unseal(account.sealed_key))
    # The client would sleep through each Retry-After, in a thread that cannot be cancelled.
    config.max_rate_limit_retries = 0
    if account.base_url:
        url = urlsplit(account.base_url)
        config.hosts = HostsCollection([Host(url.netloc + url.path, scheme=url.scheme)])
    transporter = TransporterSync(config)
    try:
        with _Session() as transporter._session:
            client = SearchClientSync.create_with_config(config, transporter)
            response = client.search_single_index_with_http_info(index, parameters)
    except AlgoliaException as error:
        if not (status := getattr(error, "status_code", None)):
            raise ProviderFailed(
                "Algolia could not be reached. Check the application ID and the address."
            ) from None
        advice = _ADVICE.get(status, "Check the credentials, and that they may search this index.")
        raise ProviderFailed(f"Algolia refused the search ({status}). {advice}") from None
    return dict(json.loads(str(response.raw_data)))
