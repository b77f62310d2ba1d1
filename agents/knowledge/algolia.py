"""Search of a real Algolia index, through Algolia's own client."""

import asyncio
import json
from typing import Any
from urllib.parse import urlsplit

from agents.knowledge.models import AlgoliaAccount
from dashboard.addresses import check_connection
from dashboard.encryption import unseal
from dashboard.errors import ProviderFailed


async def search(account: AlgoliaAccount, index: str, parameters: dict[str, Any]) -> dict[str, Any]:
    if account.base_url:
        await check_connection(
            "connection.connect_tcp.started",
            {"host": urlsplit(account.base_url).hostname, "port": 0},
        )
    return await asyncio.to_thread(_search, account, index, parameters)


def _search(account: AlgoliaAccount, index: str, parameters: dict[str, Any]) -> dict[str, Any]:
    from algoliasearch.http.exceptions import AlgoliaException
    from algoliasearch.http.hosts import Host, HostsCollection
    from algoliasearch.search.client import SearchClientSync
    from algoliasearch.search.config import SearchConfig

    config = SearchConfig(account.app_id, unseal(account.sealed_key))
    if account.base_url:
        url = urlsplit(account.base_url)
        config.hosts = HostsCollection([Host(url.netloc + url.path, scheme=url.scheme)])
    try:
        with SearchClientSync.create_with_config(config) as client:
            response = client.search_single_index_with_http_info(index, parameters)
    except AlgoliaException as error:
        status = getattr(error, "status_code", None)
        cause = f"refused the search ({status})" if status else "could not be reached"
        raise ProviderFailed(
            f"Algolia {cause}. Check the index's name and the credentials."
        ) from None
    return dict(json.loads(str(response.raw_data)))
