// Keeping the screen current, and saying so when it is not. Asking, and not being sent, means no backlog can form.

const ASK_EVERY_MS = 500;
const LOST_AFTER_MS = 4000;
const PRICE_WITHIN_MS = 40000;
const QUIET_SECONDS = 300;

const display = new Screen();
const ticket = new Ticket((event) =>
  request(
    "what-if",
    PRICE_WITHIN_MS,
    { method: "POST", body: JSON.stringify(event) },
    { "Content-Type": "application/json" },
  ),
);
let heardAt = null;
let latestAsking = 0;

async function request(path, patience, options = {}, headers = {}) {
  const token = sessionStorage.getItem("token");
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(patience) });
  const body = await response.json();
  if (!response.ok) throw Object.assign(new Error(body.error), { status: response.status });
  return body;
}

function announce(status, alarm = "") {
  document.body.className = status === "LIVE" ? "live" : "doubted";
  document.title = status === "LIVE" ? "xvastream" : `${status} · xvastream`;
  write(find("#status"), status);
  write(find("#alarm"), alarm);
  find("#alarm").hidden = !alarm;
}

function lost() {
  const since = heardAt
    ? ` These numbers are from ${moment(heardAt / 1000)}, ${age((Date.now() - heardAt) / 1000)} ago.`
    : "";
  write(find("#market"), "");
  announce("DISCONNECTED", `CONNECTION LOST.${since} Trying again.`);
}

// The service cannot tell a quiet market from a dead feed, but a trader can.
function showMarketAge({ now, market_time }) {
  const text = market_time ? `Last market event ${age(now - market_time)} ago` : "";
  write(find("#market"), text, text && now - market_time > QUIET_SECONDS ? "quiet" : "");
}

function askForToken() {
  write(find("#login-error"), sessionStorage.getItem("token") ? "That is not the token." : "");
  sessionStorage.removeItem("token");
  [heardAt, find("#login").hidden, find("main").hidden] = [null, false, true];
  announce("LOCKED");
  find("#token").focus();
}

async function refresh() {
  const [asking, name] = [++latestAsking, chosenSet()];
  try {
    const data = await request(name === null ? "data" : `data?${new URLSearchParams({ set: name })}`, LOST_AFTER_MS);
    if (asking !== latestAsking || name !== chosenSet()) return;
    find("#login").hidden = true;
    display.show(data);
    ticket.follow(data.detail);
    heardAt = Date.now();
    showMarketAge(data);
    if (data.doubt) announce("STALE", `STALE: ${data.doubt}. Do not trade on these numbers.`);
    else announce("LIVE");
  } catch (error) {
    if (asking !== latestAsking) return;
    if (error.status === 401) return askForToken();
    lost();
    if (!(error instanceof DOMException)) console.warn(error);
  }
  setTimeout(() => asking === latestAsking && refresh(), ASK_EVERY_MS);
}

find("#login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem(
    "token",
    find("#token")
      .value.trim()
      .replace(/[^!-~]/g, "?"),
  );
  find("#token").value = "";
  refresh();
});
addEventListener("hashchange", refresh);
// A browser slows a hidden tab's timers, and stops them while the machine sleeps.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  if (heardAt && Date.now() - heardAt > LOST_AFTER_MS) lost();
  refresh();
});
setInterval(() => !document.hidden && heardAt && Date.now() - heardAt > LOST_AFTER_MS && lost(), ASK_EVERY_MS);
refresh();
