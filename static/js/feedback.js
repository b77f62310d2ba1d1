// Toasts, and the words for a request that failed.
const toasts = document.getElementById("toasts");
const shell = document.querySelector(".shell");

// Signing in again in another tab changes the token, so the cookie is the better source.
export function csrfToken() {
  const cookies = document.cookie.split("; ").map((cookie) => cookie.split("="));
  return cookies.find(([name]) => name === document.documentElement.dataset.csrfCookie)?.[1] ?? shell?.dataset.csrf;
}

export function showToasts(seconds = 5) {
  if (!toasts?.children.length) return;
  // Shown anew, so that it lies above an open dialog.
  toasts.togglePopover(false);
  toasts.showPopover();
  for (const shown of toasts.children) setTimeout(() => shown.remove(), seconds * 1000);
}

export function toast(text, link) {
  const element = Object.assign(document.createElement("div"), { className: "toast" });
  element.append(text, " ", link ?? "");
  toasts.replaceChildren(element);
  showToasts(link ? 30 : 8);
}

export function describeFailure(status, body) {
  if (status === 0) return "Greenroom cannot be reached. Check your connection and try again.";
  try {
    return JSON.parse(body).message;
  } catch {
    return `The request failed (${status}). Try again.`;
  }
}

export function explainFailure(status, body) {
  // A new tab, so that whatever was typed here is kept.
  const signIn = Object.assign(document.createElement("a"), {
    href: shell.dataset.login,
    target: "_blank",
    textContent: "Sign in in a new tab",
  });
  toast(describeFailure(status, body), status === 401 ? signIn : null);
}
