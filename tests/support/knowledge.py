from tests.support.http import chunks, ok

SEARCH = "algolia_search_index"
PRODUCTS = [
    {"objectID": "boots", "name": "Fjell boots", "description": "Waterproof hiking boots.", "brand": "Acme", "price": 179, "tags": ["outdoor"]},
    {"objectID": "wellies", "name": "Garden boots", "description": "Rubber boots for mud.", "brand": "Zed Co", "price": 39, "tags": ["garden"]},
    {"objectID": "tent", "name": "Tarn tent", "description": "A waterproof tent for two.", "brand": "Acme", "price": 329, "tags": ["outdoor"]},
]  # fmt: skip


def add_documents(api, documents, index="shop", **more):
    return ok(api.post(f"/indices/{index}/documents", json={"documents": documents, **more}))


def search_tool(index="shop", **parameters):
    return {
        "type": SEARCH,
        "name": "search",
        "indices": [{"index": index, "description": "Products", "searchParameters": parameters}],
    }


def parts(response, kind):
    return [chunk for chunk in chunks(response) if chunk["type"] == kind]


def hits(response):
    return [
        hit["objectID"]
        for part in parts(response, "tool-output-available")
        for hit in part["output"]["hits"]
    ]
