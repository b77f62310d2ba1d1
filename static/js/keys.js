// Calls the function that a single key stands for, unless the key is being typed into a field.
export function onKeys(keys) {
  document.addEventListener("keydown", (event) => {
    if (event.isComposing || event.keyCode === 229) return;
    // A keyboard for another script has no j or k, so there the key's place counts.
    const key = /^[^ -~]$/.test(event.key) ? event.code.replace("Key", "").toLowerCase() : event.key;
    const typing = event.target.closest("input:not([type=checkbox]), textarea, select, dialog");
    if (event.key === "Escape" && typing && !event.target.closest("dialog")) event.target.blur();
    if (typing || event.metaKey || event.ctrlKey || event.altKey || !keys[key]) return;
    event.preventDefault();
    keys[key](event);
  });
}
