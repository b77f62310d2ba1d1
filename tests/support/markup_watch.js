// Runs before a page's own scripts, and notes live markup even if it is gone a moment later.
(() => {
  const faults = new Set();
  const SAFE = ["http:", "https:", "mailto:"];

  function inspect(element) {
    const runs = element.getAttributeNames().some((name) => /^(on|pwn)/.test(name));
    // A link in a chart is SVG's, which has no `protocol`.
    const address = element.matches("a[href]") && URL.parse(element.getAttribute("href"), location.href);
    const leads = address !== false && !SAFE.includes(address?.protocol);
    const loads = element.matches("body :is(img, script, iframe, object, embed):not([src^='/static/'], [src$='/chat/'], #looks)");
    if (element.localName === "pwn" || runs || leads || loads) faults.add(element.outerHTML.slice(0, 150));
  }

  new MutationObserver((changes) => {
    for (const { type, target, addedNodes } of changes) {
      if (type === "attributes") inspect(target);
      for (const node of addedNodes) {
        if (node instanceof Element) [node, ...node.querySelectorAll("*")].forEach(inspect);
      }
    }
  }).observe(document, { subtree: true, childList: true, attributes: true });

  window.markupWatch = async () => {
    while (document.querySelector(".htmx-request")) await new Promise((wake) => setTimeout(wake, 5));
    for (const fold of document.querySelectorAll("details:not(.menu)")) fold.open = true;
    const boxes = [...document.querySelectorAll("input, textarea")].filter((box) => box.checkVisibility());
    return { faults: [...faults], text: [document.body.innerText, ...boxes.map((box) => box.value)].join("\n") };
  };
})();
