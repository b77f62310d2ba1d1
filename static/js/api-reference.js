const domNode = document.getElementById("reference");
// With no validator address, Swagger UI contacts nobody.
SwaggerUIBundle({ domNode, url: domNode.dataset.url, validatorUrl: null, deepLinking: true });
