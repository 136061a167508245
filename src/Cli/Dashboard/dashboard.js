"use strict";

// The server renders the view. This script fetches it every second, and sends the requests of its buttons.

const REFRESH_MS = 1000;
const REQUEST_TIMEOUT_MS = 20000;
const DOWNLOAD_LIFETIME_MS = 60000;
const PAUSE_NOTICE_SECONDS = 2;
const ERROR_NOTICE_SECONDS = 6;
const PRINTABLE_ASCII = /^[ -~]+$/;

const byId = (id) => document.getElementById(id);
const hashParameters = () => new URLSearchParams(location.hash.slice(1));
const createLink = (properties) => Object.assign(document.createElement("a"), properties);

const view = byId("view");
const notice = byId("notice");
const form = byId("sign-in");

// The data attributes of the view that is on the page: where, run, peers and last.
let shown = {};
let refreshTimer;
// Counts refreshes, so that the reply to one that a later refresh has overtaken is dropped.
let latestRefresh = 0;
let noticeHeldUntil = 0;

// Shows a notice, or hides it if the text is empty. For the given seconds, only another timed notice replaces it.
function showNotice(text, seconds = 0, urls = []) {
  if (!seconds && Date.now() < noticeHeldUntil) {
    return;
  }
  noticeHeldUntil = Date.now() + 1000 * seconds;
  if (notice.firstChild?.data !== text) {
    const links = urls.map((url) => createLink({ href: url, textContent: url }));
    notice.replaceChildren(text, ...links);
  }
  notice.hidden = !text;
}

// Signs in with a token, or signs out if there is none.
function setToken(token) {
  form.hidden = Boolean(token);
  byId("sign-out").hidden = !token;
  if (token) {
    sessionStorage.setItem("token", token);
    return;
  }
  sessionStorage.removeItem("token");
  latestRefresh++;
  view.hidden = true;
  view.replaceChildren();
  byId("token").focus();
}

// A request that was refused, as opposed to one that got no answer.
class Refusal extends Error {}

function rejectToken() {
  setToken(null);
  return new Refusal("That token is not the right one.");
}

async function request(method, path) {
  const token = sessionStorage.getItem("token");
  // fetch would throw on some other characters in a header, which would look like a server that is down.
  if (!PRINTABLE_ASCII.test(token)) {
    throw rejectToken();
  }
  const reply = await fetch(path, {
    method,
    headers: { Authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
  });
  if (reply.ok) {
    return reply;
  }
  if (reply.status === 401) {
    throw rejectToken();
  }
  const body = await reply.json().catch(() => null);
  throw new Refusal(body?.error?.message ?? `The server answered ${reply.status}.`);
}

// Makes an element's children equal to those of another. It changes only what differs, so that focus, selection,
// scrolling and tooltips survive.
function patchChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((node, i) => {
    const present = old.childNodes[i];
    if (present) {
      patchNode(present, node);
    } else {
      old.append(node);
    }
  });
  while (old.childNodes.length > wanted.length) {
    old.lastChild.remove();
  }
}

function patchNode(old, fresh) {
  // A button with another action is replaced and not patched, so that a click which has begun cannot trigger it.
  if (old.nodeName !== fresh.nodeName || old.dataset?.action !== fresh.dataset?.action) {
    old.replaceWith(fresh);
  } else if (fresh.nodeType === Node.ELEMENT_NODE) {
    patchAttributes(old, fresh);
    patchChildren(old, fresh);
  } else if (old.data !== fresh.data) {
    old.data = fresh.data;
  }
}

function patchAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) {
      old.removeAttribute(name);
    }
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) {
      old.setAttribute(name, value);
    }
  }
}

function fillInLocalTimes(root) {
  for (const time of root.querySelectorAll("time[datetime]")) {
    const at = new Date(time.dateTime);
    const isToday = at.toDateString() === new Date().toDateString();
    time.textContent = at.toLocaleString([], { dateStyle: isToday ? undefined : "short", timeStyle: "medium" });
  }
}

function showView(markup) {
  const fresh = new DOMParser().parseFromString(markup, "text/html").body.firstElementChild;
  fillInLocalTimes(fresh);
  shown = { ...fresh.dataset };
  patchChildren(view, fresh);
  view.hidden = false;
  byId("where").textContent = shown.where;
  document.title = shown.run ? `${shown.run} · Warpline` : "Warpline";
  if (shown.last) {
    // It is timed so that it replaces any notice that is still held.
    showNotice("The run has ended, and its command with it. This page no longer changes.", 1);
  } else {
    showNotice("");
  }
}

function showOutage() {
  const peers = (shown.peers ?? "").split(" ");
  const others = peers.filter((url) => /^https?:/.test(url) && url !== location.origin);
  const advice = others.length ? " Any other node shows the same:" : "";
  showNotice(`The server does not answer, so this is out of date.${advice}`, 0, others);
}

async function refresh() {
  clearTimeout(refreshTimer);
  if (!sessionStorage.getItem("token") || shown.last) {
    return;
  }
  latestRefresh++;
  const thisRefresh = latestRefresh;
  try {
    const run = hashParameters().get("run") ?? "";
    const reply = await request("GET", `dashboard/view?run=${encodeURIComponent(run)}`);
    const markup = await reply.text();
    if (thisRefresh !== latestRefresh) {
      return;
    }
    showView(markup);
    view.classList.remove("stale");
  } catch (error) {
    view.classList.add("stale");
    if (error instanceof Refusal) {
      showNotice(error.message);
    } else {
      showOutage();
    }
  }
  if (thisRefresh === latestRefresh) {
    refreshTimer = setTimeout(refresh, REFRESH_MS);
  }
}

// A plain link could not carry the token, so the report is fetched first and saved from memory.
async function downloadReport(run) {
  const reply = await request("GET", `dashboard/report?run=${encodeURIComponent(run)}`);
  const href = URL.createObjectURL(await reply.blob());
  createLink({ href, download: `${run}.html` }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_LIFETIME_MS);
}

async function runAction(action, run) {
  if (action === "report") {
    await downloadReport(run);
    return;
  }
  if (action === "cancel" && !confirm(`Cancel ${run}? Its checkpoints are deleted, so it cannot be resumed.`)) {
    return;
  }
  // Naming the run in the address keeps it in view when its new status moves it down the list.
  history.replaceState(null, "", `#run=${encodeURIComponent(run)}`);
  await request("POST", `api/runs/${encodeURIComponent(run)}/${action}`);
  if (action === "pause") {
    showNotice("Pausing, once a checkpoint is taken.", PAUSE_NOTICE_SECONDS);
  }
}

// A link may carry the token. It is taken out of the address at once, so that no history or bookmark keeps it.
function onAddressChange() {
  const linkedToken = hashParameters().get("token");
  if (linkedToken) {
    history.replaceState(null, "", location.pathname);
    shown = {};
  }
  setToken(linkedToken ?? sessionStorage.getItem("token"));
  refresh();
}

view.addEventListener("click", (event) => {
  const action = event.target.dataset.action;
  if (action) {
    runAction(action, shown.run)
      .catch((error) => showNotice(error.message, ERROR_NOTICE_SECONDS))
      .finally(refresh);
  }
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  form.reset();
  refresh();
});
byId("sign-out").addEventListener("click", () => setToken(null));
addEventListener("hashchange", onAddressChange);
onAddressChange();
