"use strict";
// The server draws the view. This asks for it every second, and carries out the buttons' orders.
const byId = id => document.getElementById(id);
const view = byId("view"), notice = byId("notice"), form = byId("sign-in");
const address = () => new URLSearchParams(location.hash.slice(1));
let shown = {}, timer, latest = 0, noticeUntil = 0;

function say(text, seconds = 0, links = []) {
  if (!seconds && Date.now() < noticeUntil) return;
  noticeUntil = Date.now() + 1000 * seconds;
  if (notice.firstChild?.data !== text) notice.replaceChildren(text, ...links.map(url => Object.assign(document.createElement("a"), { href: url, textContent: url })));
  notice.hidden = !text;
}

function admit(token) {
  if (token) sessionStorage.setItem("token", token); else sessionStorage.removeItem("token");
  form.hidden = Boolean(token);
  byId("sign-out").hidden = !token;
  if (token) return;
  latest++;
  view.hidden = true;
  view.replaceChildren();
  byId("token").focus();
}

async function call(method, path) {
  const token = sessionStorage.getItem("token");
  const reply = /^[ -~]+$/.test(token) && await fetch(path, { method, headers: { Authorization: `Bearer ${token}` }, signal: AbortSignal.timeout(20000) });
  if (reply.ok) return reply;
  const refused = !reply || reply.status === 401;
  if (refused) admit(null);
  const message = refused ? "That token is not the right one." : (await reply.json().catch(() => null))?.error?.message ?? `The server answered ${reply.status}.`;
  throw Object.assign(new Error(message), { answered: true });
}

// Changes only what differs, so that focus, selection, scrolling and tooltips survive.
function morph(old, fresh) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((node, i) => {
    const present = old.childNodes[i];
    if (!present) old.append(node);
    // A button must not turn into another under a finger that is about to press it.
    else if (present.nodeName !== node.nodeName || present.dataset?.action !== node.dataset?.action) present.replaceWith(node);
    else if (node.nodeType !== Node.ELEMENT_NODE) { if (present.data !== node.data) present.data = node.data; }
    else {
      for (const name of present.getAttributeNames()) if (!node.hasAttribute(name)) present.removeAttribute(name);
      for (const { name, value } of node.attributes) if (present.getAttribute(name) !== value) present.setAttribute(name, value);
      morph(present, node);
    }
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

function show(markup) {
  const fresh = new DOMParser().parseFromString(markup, "text/html").body.firstElementChild;
  for (const time of fresh.querySelectorAll("time")) {
    const at = new Date(time.dateTime), today = at.toDateString() === new Date().toDateString();
    time.textContent = at.toLocaleString([], { dateStyle: today ? undefined : "short", timeStyle: "medium" });
  }
  shown = { ...fresh.dataset };
  morph(view, fresh);
  view.hidden = false;
  byId("where").textContent = shown.where;
  document.title = shown.run ? `${shown.run} · Warpline` : "Warpline";
  say(shown.last ? "The run has ended, and its command with it. This page no longer changes." : "", shown.last ? 1 : 0);
}

async function refresh() {
  clearTimeout(timer);
  if (!sessionStorage.getItem("token") || shown.last) return;
  const turn = ++latest;
  try {
    const markup = await (await call("GET", `dashboard/view?run=${encodeURIComponent(address().get("run") ?? "")}`)).text();
    if (turn !== latest) return;
    show(markup);
    view.classList.remove("stale");
  } catch (error) {
    view.classList.add("stale");
    const others = (shown.peers ?? "").split(" ").filter(url => /^https?:/.test(url) && url !== location.origin);
    if (error.answered) say(error.message);
    else say(`The server does not answer, so this is out of date.${others.length ? " Any other node shows the same:" : ""}`, 0, others);
  }
  if (turn === latest) timer = setTimeout(refresh, 1000);
}

async function act(action, run) {
  if (action === "report") {
    const href = URL.createObjectURL(await (await call("GET", `dashboard/report?run=${encodeURIComponent(run)}`)).blob());
    Object.assign(document.createElement("a"), { href, download: `${run}.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } else if (action !== "cancel" || confirm(`Cancel ${run}? Its checkpoints are deleted, so it cannot be resumed.`)) {
    // The run stays in view when its new status moves it down the list.
    history.replaceState(null, "", `#run=${encodeURIComponent(run)}`);
    await call("POST", `api/runs/${encodeURIComponent(run)}/${action}`);
    if (action === "pause") say("Pausing, once a checkpoint is taken.", 2);
  }
}

// A link may carry the token. It is taken out of the address at once, so that no history or bookmark keeps it.
function arrive() {
  const linked = address().get("token");
  if (linked) {
    history.replaceState(null, "", location.pathname);
    shown = {};
  }
  admit(linked ?? sessionStorage.getItem("token"));
  refresh();
}

view.addEventListener("click", event => {
  const action = event.target.dataset.action;
  if (action) act(action, shown.run).catch(error => say(error.message, 6)).finally(refresh);
});
form.addEventListener("submit", event => {
  event.preventDefault();
  admit(byId("token").value.trim());
  form.reset();
  refresh();
});
byId("sign-out").addEventListener("click", () => admit(null));
addEventListener("hashchange", arrive);
arrive();
