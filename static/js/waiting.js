// How many users wait for a person: in the sidebar and the tab's title. The inbox is told of changes.
const [OFTEN, SELDOM] = [2000, 30000];
const count = document.querySelector("[data-waiting]");
const link = count?.closest("a");
const [inbox, title] = [link?.href, document.title];
let stamp;

async function look() {
  const query = document.querySelector(".inbox") ? "?in_inbox=1" : "";
  const response = await fetch(count.dataset.waiting + query, { headers: { "HX-Request": "true" } });
  if (!response.ok) return false;
  const queue = await response.json();
  count.hidden = !queue.waiting;
  count.textContent = queue.waiting;
  count.title = `${queue.waiting} waiting for a person`;
  link.href = queue.waiting ? `${inbox}?handover=open` : inbox;
  if (queue.on || stamp) document.title = queue.waiting ? `(${queue.waiting}) ${title}` : title;
  if (queue.on && queue.stamp !== stamp) document.body.dispatchEvent(new Event("queue-changed"));
  stamp = queue.stamp;
  return queue.on;
}

async function keepLooking() {
  // Nobody asked for this request, so its failure is not announced.
  setTimeout(keepLooking, (await look().catch(() => false)) ? OFTEN : SELDOM);
}
// After a change made on this page, the queue may be back as it was by the next look.
document.body.addEventListener("queue-changed", () => (stamp = "unknown"));
if (count) addEventListener("load", keepLooking);
