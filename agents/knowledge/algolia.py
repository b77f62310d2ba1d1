"""Search of a real Algolia index.

Algolia's package gives the hosts and the headers. Its client follows redirects and knows no address
rule, so ours makes the request.
"""

from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

import httpx2

from agents.knowledge import index_names
from agents.knowledge.models import AlgoliaAccount
from dashboard.errors import ProviderFailed
from dashboard.outbound.addresses import ForbiddenAddress, guarded_client
from dashboard.storage.encryption import unseal

if TYPE_CHECKING:
    from algoliasearch.search.config import SearchConfig

MAX_QUERY_BYTES = 512
_ADVICE = {
    400: "Check the filters and the search parameters.",
    404: "Check the index's name.",
    429: "It is limiting our requests, so try again shortly.",
}


async def search(account: AlgoliaAccount, index: str, parameters: dict[str, Any]) -> dict[str, Any]:
    query = parameters["query"].encode()[:MAX_QUERY_BYTES].decode(errors="ignore")
    path = f"{quote(index, safe='')}/query"
    return await _post(account, index, path, {**parameters, "query": query})


async def recommend(account: AlgoliaAccount, request: dict[str, Any]) -> list[dict[str, Any]]:
    reply = await _post(account, "", "*/recommendations", {"requests": [request]})
    return [hit for result in reply.get("results", [])[:1] for hit in result.get("hits", [])]


async def _post(
    account: AlgoliaAccount, index: str, path: str, body: dict[str, Any]
) -> dict[str, Any]:
    config = _config(account)
    assert config.hosts is not None
    seconds = config.read_timeout / 1000
    async with guarded_client(seconds) as http:
        for host in config.hosts.read():
            try:
                response = await http.post(
                    f"{host.scheme}://{host.url}/1/indexes/{path}",
                    json=body,
                    headers=config.headers,
                    timeout=httpx2.Timeout(seconds, connect=config.connect_timeout / 1000),
                )
            except ForbiddenAddress as error:
                raise ProviderFailed(f"Algolia's address cannot be used. {error}") from None
            except httpx2.RequestError:
                continue
            if response.status_code == 404 and index:
                raise ProviderFailed(index_names.not_found(index, at_algolia=True))
            if response.is_success or response.is_client_error:
                return _reply(response)
    raise ProviderFailed("Algolia could not be reached. Check the application ID and the address.")


def _config(account: AlgoliaAccount) -> "SearchConfig":
    from algoliasearch.http.hosts import Host, HostsCollection
    from algoliasearch.search.config import SearchConfig

    config = SearchConfig(account.app_id, unseal(account.sealed_key))
    if account.base_url:
        url = urlsplit(account.base_url)
        config.hosts = HostsCollection([Host(url.netloc + url.path, scheme=url.scheme)])
    else:
        config.set_default_hosts()
    return config


def _reply(response: httpx2.Response) -> dict[str, Any]:
    if response.is_client_error:
        status = response.status_code
        advice = _ADVICE.get(status, "Check the credentials, and that they may search this index.")
        raise ProviderFailed(f"Algolia refused the search ({status}). {advice}")
    try:
        return dict(response.json())
    except (ValueError, TypeError):
        raise ProviderFailed("The reply is not Algolia's. Check the address.") from None
